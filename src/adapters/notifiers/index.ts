/** Sends messages to the services behind Notifiers. */
export type { Message } from "./channel.js";
export { type Outcome, openNotifier, type Sender, statusAfter } from "./send.js";
export { plainLine } from "./text.js";
