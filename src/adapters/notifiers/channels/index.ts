/** One channel for each value of a Notifier's spec.type, exported under that value. */
export { discord as Discord } from "./discord.js";
export { email as Email } from "./email.js";
export { gotify as Gotify } from "./gotify.js";
export { ntfy as Ntfy } from "./ntfy.js";
export { slack as Slack } from "./slack.js";
export { telegram as Telegram } from "./telegram.js";
export { webhook as Webhook } from "./webhook.js";
