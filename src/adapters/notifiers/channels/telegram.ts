import { appendPath, ServiceError } from "../../services/index.js";
import { httpChannel, requireUrl } from "../channel.js";

/** Telegram finds @names and /commands even in plain text. A word joiner, which is invisible, breaks them. */
function escapeTelegram(text: string): string {
  return text.replace(/@|(?<![\w/:])\/(?=\w)/g, "$&\u2060");
}

export const telegram = httpChannel((spec, secret) => {
  const token = secret.required("token");
  if (!/^\d+:[-\w]+$/.test(token)) {
    throw new ServiceError("Misconfigured", "The token in the Secret is not a bot's token. Copy it from BotFather.");
  }
  const url = appendPath(requireUrl(spec, secret, "https://api.telegram.org"), `bot${token}/sendMessage`);
  const chat = { chat_id: spec.telegram?.chatID, message_thread_id: spec.telegram?.threadID };
  return ({ title, text }) => ({
    url,
    body: JSON.stringify({
      ...chat,
      text: escapeTelegram(`${title}\n${text}`),
      link_preview_options: { is_disabled: true },
    }),
  });
});
