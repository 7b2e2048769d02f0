import type { Connector, Notifier } from "../../api/index.js";
import type { Secrets } from "../../crypto/secrets/index.js";
import type { Outbound } from "../http/index.js";

/** What a call to an outside service needs. */
export interface ServiceContext {
  secrets: Secrets;
  outbound: Outbound;
  signal: AbortSignal;
}

/** The value of `status.access`. It changes whenever the spec or its Secret does. */
export function accessVersionOf({ metadata, spec }: Notifier | Connector, secrets: Secrets): string {
  return [metadata.generation, spec.secretRef && secrets.version(spec.secretRef.name)].filter(Boolean).join("/");
}

/** Keeps the base's own path, which it may have behind a reverse proxy. */
export function appendPath(base: string, path: string): URL {
  const url = new URL(base);
  url.pathname = url.pathname.replace(/\/*$/, "/") + path;
  return url;
}
