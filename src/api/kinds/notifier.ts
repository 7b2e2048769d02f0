import type { Cause, Notifier } from "../index.js";
import { type Descriptor, specCauses } from "./descriptor.js";

function validate({ spec }: Notifier): Cause[] {
  const { type, url, secretRef, email, telegram } = spec;
  // The URL of any other type may hold its credential.
  const secretUrl = !["Webhook", "Gotify", "Telegram", "Email"].includes(type);
  const needsSecret = type !== "Email" && !(type === "Webhook" && url);
  return specCauses([
    [secretUrl && url, "url", `is a secret for ${type}; put it in the Secret, under the key url`],
    [type === "Email" && url, "url", "must be left out for Email; set spec.email.host"],
    [needsSecret && !secretRef, "secretRef", `is required for ${type}; name the Secret that has its url or token`],
    [type === "Email" && !email, "email", "is required for Email"],
    [type !== "Email" && email, "email", "must be left out unless the type is Email"],
    [type === "Telegram" && !telegram, "telegram", "is required for Telegram"],
    [type !== "Telegram" && telegram, "telegram", "must be left out unless the type is Telegram"],
  ]);
}

export const descriptor: Descriptor<Notifier> = {
  validate,
  display: { commonFields: ["secretRef", "url", "telegram", "email", "events"] },
};
