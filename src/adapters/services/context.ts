import type { Connector, Notifier } from "../api/index.js";
import type { Outbound } from "../outbound/index.js";
import type { Secrets } from "../secrets/index.js";

/** What it takes to reach a service. */
export interface Means {
  secrets: Secrets;
  outbound: Outbound;
  signal: AbortSignal;
}

/** Changes whenever the spec or its Secret does. */
export function accessOf({ metadata, spec }: Notifier | Connector, secrets: Secrets): string {
  return [metadata.generation, spec.secretRef && secrets.version(spec.secretRef.name)].filter(Boolean).join("/");
}

/** A path below an address that may have a path of its own, as behind a reverse proxy. */
export function below(base: string, path: string): URL {
  const url = new URL(base);
  url.pathname = url.pathname.replace(/\/*$/, "/") + path;
  return url;
}
