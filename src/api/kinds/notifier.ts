/** The rules of Notifiers and Connectors. */
import { type Cause, type Connector, isLabelKey, type Notifier, parseDuration, second } from "../api/index.js";

function causesOf(problems: [found: unknown, field: string, message: string][]): Cause[] {
  return problems.flatMap(([found, field, message]) =>
    found ? [{ reason: "FieldValueInvalid", field: `spec.${field}`, message }] : [],
  );
}

export function checkNotifier({ spec }: Notifier): Cause[] {
  const { type, url, secretRef, email, telegram } = spec;
  const secretUrl = ["Slack", "Discord", "Ntfy"].includes(type);
  const needsSecret = type !== "Email" && !(type === "Webhook" && url);
  return causesOf([
    [secretUrl && url, "url", `is a secret for ${type}; put it in the Secret, under the key url`],
    [type === "Email" && url, "url", "must be left out for Email; set spec.email.host"],
    [needsSecret && !secretRef, "secretRef", `is required for ${type}; name the Secret that has its url or token`],
    [type === "Email" && !email, "email", "is required for Email"],
    [type !== "Email" && email, "email", "must be left out unless the type is Email"],
    [type === "Telegram" && !telegram, "telegram", "is required for Telegram"],
    [type !== "Telegram" && telegram, "telegram", "must be left out unless the type is Telegram"],
  ]);
}

export function checkConnector({ spec }: Connector): Cause[] {
  const { type, interval, portainer, nginxProxyManager } = spec;
  const badKey = Object.keys(portainer?.hostLabels ?? {}).some((key) => !isLabelKey(key));
  return causesOf([
    [parseDuration(interval) < second, "interval", "must be at least 1s"],
    [type !== "Portainer" && portainer, "portainer", "must be left out unless the type is Portainer"],
    [type === "Portainer" && nginxProxyManager, "nginxProxyManager", "must be left out for Portainer"],
    [badKey, "portainer.hostLabels", 'must have keys of up to 63 letters, digits, "-", "_" and "."'],
  ]);
}
