import { type Connector, hour, isRecord, second } from "../../api/index.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { OutboundError, type Reply } from "../http/index.js";
import { MailError } from "../mail/index.js";

type Reason = Exclude<Connector["status"]["conditions"][number]["reason"], "Connected">;

/** Why a call to a service failed. `Refused` concerns this one request; any other reason would fail every request. */
export class ServiceError extends Error {
  override readonly name = "ServiceError";

  constructor(
    readonly reason: Reason,
    message: string,
    /** The delay that the service asked for before the next request. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }

  /** Whether a retry is likely to succeed with no change of settings. */
  get isTransient(): boolean {
    return ["Unreachable", "InvalidResponse", "RateLimited", "Refused"].includes(this.reason);
  }
}

/** For `.catch()`: returns a failed call as a ServiceError, and rethrows anything else. */
export function toServiceError(error: unknown): ServiceError {
  if (error instanceof ServiceError) return error;
  if (error instanceof OutboundError) return new ServiceError(error.reason, error.message);
  if (error instanceof SecretError) return new ServiceError("Misconfigured", error.message);
  if (!(error instanceof MailError)) throw error;
  return new ServiceError((error.code ?? 500) < 500 ? "Unreachable" : error.reason, error.message);
}

/** Undefined if the body is not JSON. */
export function parseJsonBody({ body }: Reply): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** The service's own error message, unless it repeats a part of the URL or a credential, as error pages often do. */
function errorDetail(reply: Reply, secrets: readonly string[]): string {
  const json = parseJsonBody(reply);
  const { description, errorDescription, message, error } = isRecord(json) ? json : {};
  const code = /^[a-z_]{1,40}$/.exec(reply.body.toString("utf8", 0, 100))?.[0];
  const detail = [description, errorDescription, message, isRecord(error) ? error.message : error, code].find(
    (each) => typeof each === "string",
  );
  const { pathname, searchParams, password } = reply.url;
  const pieces = [...pathname.split("/"), ...searchParams.values(), password, ...secrets];
  if (!detail || pieces.some((piece) => piece.length > 3 && detail.includes(piece))) return "";
  return ` (${detail.replace(/\s+/g, " ").slice(0, 200)})`;
}

/** Telegram and Discord give it in the body, and others in the header. */
function parseRetryAfter(reply: Reply): number | undefined {
  const json = parseJsonBody(reply);
  const fields = isRecord(json) && isRecord(json.parameters) ? json.parameters : json;
  const seconds = Number((isRecord(fields) && fields.retry_after) || reply.headers["retry-after"]);
  return seconds > 0 ? Math.min(seconds * second, hour) : undefined;
}

function classifyStatus(status: number): [Reason, remedy: string] {
  if (status < 400) return ["Misconfigured", "Redirects are not followed, so give the final address."];
  if (status === 401 || status === 403) return ["Unauthorized", "Check the credentials in the Secret."];
  if ([404, 405, 410].includes(status)) return ["NotFound", "Check the address."];
  if (status === 429) return ["RateLimited", "Sentinel waits as long as it asks."];
  if (status === 408 || status >= 500) return ["Unreachable", "Check that it is healthy."];
  return ["Refused", "Check the address and the settings."];
}

/** Throws unless the reply is a success. */
export function requireSuccess(reply: Reply, secrets: readonly string[]): Reply {
  if (reply.status >= 200 && reply.status < 300) return reply;
  const [reason, remedy] = classifyStatus(reply.status);
  const message = `${reply.url.host} answered HTTP ${reply.status}${errorDetail(reply, secrets)}. ${remedy}`;
  throw new ServiceError(reason, message, parseRetryAfter(reply));
}
