/** The variables that declare Notifiers, Connectors and IdentityProviders. */
import { parseHeaderList } from "../../api/index.js";
import { text, url } from "./parsers.js";
import type { Variable, Variables } from "./variables.js";

const http = url("http", "https");

/** It is stored in a Connector's spec, so it must hold no secret. */
function serviceUrl(value: string): string {
  if (/^https?:\/\/[^\s@?#]{1,500}$/.test(http(value))) return value;
  throw new Error("must be a URL with no login and no query");
}

function headers(value: string): string {
  if (parseHeaderList(value)) return value;
  throw new Error("must be Name:value pairs, separated by commas");
}

function client(provider: string, part: "ID" | "SECRET"): Variable<string> {
  const alias = `${provider.toUpperCase()}_CLIENT_${part}`;
  const description = part === "ID" ? `the client ID for signing in with ${provider}` : "the secret of that client";
  return { name: `SENTINEL_${alias}`, alias, description, parse: text };
}

export const integrationVariables = {
  gotifyUrl: { name: "SENTINEL_GOTIFY_URL", description: "a Gotify server to notify", parse: http },
  gotifyToken: { name: "SENTINEL_GOTIFY_TOKEN", description: "the token of a Gotify application", parse: text },
  webhookUrl: { name: "SENTINEL_WEBHOOK_URL", description: "a URL to post notifications to", parse: http },
  webhookHeaders: { name: "SENTINEL_WEBHOOK_HEADERS", description: "its headers: Name:value,...", parse: headers },
  portainerUrl: { name: "SENTINEL_PORTAINER_URL", description: "a Portainer to take hosts from", parse: serviceUrl },
  portainerToken: { name: "SENTINEL_PORTAINER_TOKEN", description: "an access token for it", parse: text },
  npmUrl: { name: "SENTINEL_NPM_URL", description: "an Nginx Proxy Manager to take URLs from", parse: serviceUrl },
  npmEmail: { name: "SENTINEL_NPM_EMAIL", description: "the email address of a user there", parse: text },
  npmPassword: { name: "SENTINEL_NPM_PASSWORD", description: "the password of that user", parse: text },
  googleId: client("Google", "ID"),
  googleSecret: client("Google", "SECRET"),
  githubId: client("GitHub", "ID"),
  githubSecret: client("GitHub", "SECRET"),
  discordId: client("Discord", "ID"),
  discordSecret: client("Discord", "SECRET"),
} satisfies Variables;

type Key = keyof typeof integrationVariables;

/** Setting the first requires the others. */
const dependencies: [Key, ...Key[]][] = [
  ["gotifyUrl", "gotifyToken"],
  ["gotifyToken", "gotifyUrl"],
  ["webhookHeaders", "webhookUrl"],
  ["portainerUrl", "portainerToken"],
  ["portainerToken", "portainerUrl"],
  ["npmUrl", "npmEmail", "npmPassword"],
  ["npmEmail", "npmUrl"],
  ["npmPassword", "npmUrl"],
  ["googleId", "googleSecret"],
  ["googleSecret", "googleId"],
  ["githubId", "githubSecret"],
  ["githubSecret", "githubId"],
  ["discordId", "discordSecret"],
  ["discordSecret", "discordId"],
];

export function integrationProblems(env: Readonly<Record<string, string | undefined>>): string[] {
  const nameOf = (key: Key): string => integrationVariables[key].name;
  const isSet = (key: Key): boolean => Boolean(env[nameOf(key)]?.trim());
  return dependencies.flatMap(([given, ...others]) =>
    others
      .filter((other) => isSet(given) && !isSet(other))
      .map((other) => `${nameOf(given)} needs ${nameOf(other)}. Set both, or neither.`),
  );
}
