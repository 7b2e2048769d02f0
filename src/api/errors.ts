import { apiGroup, type Kind } from "./objects.js";

const codes = {
  BadRequest: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  MethodNotAllowed: 405,
  AlreadyExists: 409,
  Conflict: 409,
  Expired: 410,
  RequestEntityTooLarge: 413,
  UnsupportedMediaType: 415,
  Invalid: 422,
  TooManyRequests: 429,
  InternalError: 500,
  ServiceUnavailable: 503,
  Timeout: 504,
} as const;

export type StatusReason = keyof typeof codes;

/** One thing wrong with one field. `field` is a path such as spec.windows[0] or metadata.labels[app.kubernetes.io/name]. */
export interface Cause {
  reason: string;
  field: string;
  message: string;
}

export interface StatusDetails {
  name?: string;
  group?: string;
  kind?: string;
  causes?: Cause[];
  retryAfterSeconds?: number;
}

/** An error as Kubernetes clients expect it. */
export interface Status {
  apiVersion: "v1";
  kind: "Status";
  metadata: Record<string, never>;
  status: "Failure";
  message: string;
  reason: StatusReason;
  details?: StatusDetails;
  code: number;
}

/** An error of the API, the same in the server's process as on a client's side of HTTP. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly code: number;

  constructor(
    readonly reason: StatusReason,
    message: string,
    readonly details?: StatusDetails,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.code = codes[reason];
  }

  toStatus(): Status {
    const { message, reason, details, code } = this;
    return { apiVersion: "v1", kind: "Status", metadata: {}, status: "Failure", message, reason, details, code };
  }
}

export function invalid(kind: Kind, name: string, causes: Cause[]): ApiError {
  const list = causes.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join("; ");
  const details = { group: apiGroup, kind: kind.kind, name, causes };
  return new ApiError("Invalid", `${kind.kind}.${apiGroup} "${name}" is invalid: ${list}`, details);
}

export function invalidField(field: string, message: string): Cause {
  return { reason: "FieldValueInvalid", field, message };
}

export function isApiError(error: unknown, ...reasons: StatusReason[]): error is ApiError {
  return error instanceof ApiError && (reasons.length === 0 || reasons.includes(error.reason));
}

/** For `.catch()`: turns errors with these reasons into undefined, and rethrows the rest. */
export function ignoring(...reasons: StatusReason[]): (error: unknown) => undefined {
  return (error) => {
    if (!isApiError(error, ...reasons)) throw error;
    return undefined;
  };
}

/** A problem that the person running Sentinel can fix. Its message, with the remedy, is shown without a stack trace. */
export class UserError extends Error {
  override readonly name = "UserError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}
