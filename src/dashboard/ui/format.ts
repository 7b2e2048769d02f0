/** Formats the API's values for display. */

const labels: Record<string, string> = {
  repositoryRef: "Repository",
  ca: "CA certificates",
  ttl: "Lifetime",
  secretRef: "Credentials",
  webhookSecretRef: "Webhook secret",
  smtp: "Mail server",
  matchLabels: "Labels",
  matchExpressions: "Label expressions",
  hostSelector: "Hosts",
  containerSelector: "Containers",
  stringData: "Values",
  StartTLS: "STARTTLS",
  GitHub: "GitHub",
  EdDSA: "EdDSA",
  signUp: "Sign-up",
  advertise: "Addresses",
  http: "HTTP",
  tcp: "TCP",
  httpHeaders: "HTTP headers",
  OAuth2: "OAuth 2",
};

/** AwaitingApproval becomes "Awaiting approval", and clientID "Client ID". */
export function humanize(name: string): string {
  if (Object.hasOwn(labels, name)) return labels[name] ?? name;
  const text = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[ -]([A-Z])(?=[a-z])/g, (_whole, letter: string) => ` ${letter.toLowerCase()}`)
    .replace(/\b(url|id|jwt|scim|oidc|api)\b/gi, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function pluralize(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString("en")} ${amount === 1 ? one : many}`;
}

export function shortDigest(digest: string | undefined): string {
  return digest?.replace(/^.*:/, "").slice(0, 12) ?? "";
}

/** `name` leaves out the registry. */
export function parseImage(image: string): { name: string; tag: string } {
  const [reference = "", digest] = image.split("@");
  const [, repository = "", tag] = /^(.*?)(?::([^:/]+))?$/.exec(reference) ?? [];
  return {
    name: repository.replace(/^([^/]*[.:][^/]*|localhost)\//, ""),
    tag: tag ?? (shortDigest(digest) || "latest"),
  };
}

export function shortImage(image: string): string {
  const { name, tag } = parseImage(image);
  return `${name}:${tag}`;
}

export type Tone = "good" | "warn" | "bad" | "busy" | "idle";

const tones: Record<Exclude<Tone, "idle">, string> = {
  good: "running healthy UpToDate Succeeded Updated Connected Ready Used Delivered Managed success On Active Following",
  warn: "AwaitingApproval Paused paused restarting Unknown RollingBack Undone denied Warning Overlap Locked Downgrade",
  bad: "unhealthy dead Halted Failed FailedElsewhere RolledBack Offline failure Revoked Unreachable",
  busy: "Available Progressing Running Pending Updating OnProbation Syncing starting Issued",
};

export function toneOf(value: string): Tone {
  return (["good", "warn", "bad", "busy"] as const).find((tone) => tones[tone].split(" ").includes(value)) ?? "idle";
}

/** Whether an available update's reason is worth showing. Only the routine ones are listed, so a new reason is shown. */
export function isNotableReason(reason = ""): boolean {
  return !["", "NewTag", "NewDigest", "TagRequested"].includes(reason);
}

const buttons: Record<string, string> = { "notifier test": "Send a test", "scim token": "Generate token" };

/** Rewrites a message's sentinelctl commands as the names of buttons. Commands with no button stay. */
export function commandsToButtons(message: string | undefined): string | undefined {
  return message
    ?.replace(
      /(?:run|try) "sentinelctl (?:rollout )?(retry|resume|approve|undo|update|notifier test|scim token) [^"]*"/gi,
      (_whole, verb) => `choose ${buttons[verb] ?? humanize(verb)}`,
    )
    .replace(/\. choose/g, ". Choose");
}

export function isTime(value: unknown): boolean {
  return typeof value === "string" && /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(value);
}
