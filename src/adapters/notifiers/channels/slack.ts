import { httpChannel, requireUrl } from "../channel.js";

/** Mentions and links are all written in angle brackets. */
function escapeSlack(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export const slack = httpChannel((spec, secret) => {
  const url = new URL(requireUrl(spec, secret));
  const literal = { mrkdwn: false, parse: "none", link_names: false, unfurl_links: false, unfurl_media: false };
  return ({ title, text }) => ({ url, body: JSON.stringify({ text: escapeSlack(`${title}\n${text}`), ...literal }) });
});
