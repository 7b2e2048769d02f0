import { type Connector, hour, isRecord, second } from "../api/index.js";
import { MailError } from "../mail/index.js";
import { OutboundError, type Reply } from "../outbound/index.js";
import { SecretError } from "../secrets/index.js";

export type Fault = Exclude<Connector["status"]["conditions"][number]["reason"], "Connected">;

/** Why a service did not do as asked. `Refused` is about this one request; the other reasons would meet any. */
export class ServiceError extends Error {
  override readonly name = "ServiceError";

  constructor(
    readonly reason: Fault,
    message: string,
    /** How long the service asked to be left alone. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }

  /** Whether it may well mend itself soon. */
  get passing(): boolean {
    return ["Unreachable", "InvalidResponse", "RateLimited", "Refused"].includes(this.reason);
  }
}

/** For `.catch()`: gives what went wrong with a service as a ServiceError, and throws all else on. */
export function serviceFault(error: unknown): ServiceError {
  if (error instanceof ServiceError) return error;
  if (error instanceof OutboundError) return new ServiceError(error.reason, error.message);
  if (error instanceof SecretError) return new ServiceError("Misconfigured", error.message);
  if (!(error instanceof MailError)) throw error;
  return new ServiceError((error.code ?? 500) < 500 ? "Unreachable" : error.reason, error.message);
}

/** Undefined if the body is not JSON. */
export function jsonOf({ body }: Reply): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** The service's own words, unless they repeat a part of the URL or a credential, as error pages often do. */
function explanation(reply: Reply, secrets: readonly string[]): string {
  const json = jsonOf(reply);
  const { description, errorDescription, message, error } = isRecord(json) ? json : {};
  const code = /^[a-z_]{1,40}$/.exec(reply.body.toString("utf8", 0, 100))?.[0];
  const said = [description, errorDescription, message, isRecord(error) ? error.message : error, code].find(
    (each) => typeof each === "string",
  );
  const { pathname, searchParams, password } = reply.url;
  const pieces = [...pathname.split("/"), ...searchParams.values(), password, ...secrets];
  if (!said || pieces.some((piece) => piece.length > 3 && said.includes(piece))) return "";
  return ` (${said.replace(/\s+/g, " ").slice(0, 200)})`;
}

/** Telegram and Discord give it in the body, and others in the header. */
function pauseAskedFor(reply: Reply): number | undefined {
  const json = jsonOf(reply);
  const fields = isRecord(json) && isRecord(json.parameters) ? json.parameters : json;
  const seconds = Number((isRecord(fields) && fields.retry_after) || reply.headers["retry-after"]);
  return seconds > 0 ? Math.min(seconds * second, hour) : undefined;
}

function meaningOf(status: number): [Fault, remedy: string] {
  if (status < 400) return ["Misconfigured", "Redirects are not followed, so give the final address."];
  if (status === 401 || status === 403) return ["Unauthorized", "Check the credentials in the Secret."];
  if ([404, 405, 410].includes(status)) return ["NotFound", "Check the address."];
  if (status === 429) return ["RateLimited", "Sentinel waits as long as it asks."];
  if (status === 408 || status >= 500) return ["Unreachable", "Check that it is well."];
  return ["Refused", "Check the address and the settings."];
}

/** Throws unless the reply is a success. */
export function accepted(reply: Reply, secrets: readonly string[]): Reply {
  if (reply.status >= 200 && reply.status < 300) return reply;
  const [reason, remedy] = meaningOf(reply.status);
  const message = `${reply.url.host} answered HTTP ${reply.status}${explanation(reply, secrets)}. ${remedy}`;
  throw new ServiceError(reason, message, pauseAskedFor(reply));
}
