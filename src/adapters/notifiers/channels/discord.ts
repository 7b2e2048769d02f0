import { httpChannel, requireUrl } from "../channel.js";

const suppressEmbeds = 4;

/** Escaping makes the text longer, so it is cut afterwards, and never within an escape or a character. */
export function escapeDiscord(text: string, length: number): string {
  let escaped = "";
  for (const character of text) {
    const next = character.replace(/[\\*_~`|<>#[\]@:-]/, "\\$&");
    if (escaped.length + next.length >= length) return `${escaped}…`;
    escaped += next;
  }
  return escaped;
}

export const discord = httpChannel((spec, secret) => {
  const url = new URL(requireUrl(spec, secret));
  // Otherwise Discord answers before it has stored the message, and reports no failure.
  url.searchParams.set("wait", "true");
  return ({ title, text }) => {
    const content = `**${escapeDiscord(title, 390)}**\n${escapeDiscord(text, 1600)}`;
    return { url, body: JSON.stringify({ content, allowed_mentions: { parse: [] }, flags: suppressEmbeds }) };
  };
});
