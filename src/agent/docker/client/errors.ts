/** The engine did not answer, so the request may or may not have been carried out. */
export class DockerUnavailableError extends Error {
  override readonly name = "DockerUnavailableError";
}

/** The engine rejected the request. The message is the engine's own. */
export class DockerRefusalError extends Error {
  override readonly name = "DockerRefusalError";

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function isRefusal(error: unknown, ...statuses: number[]): error is DockerRefusalError {
  return error instanceof DockerRefusalError && (statuses.length === 0 || statuses.includes(error.status));
}

/** For `.catch()`: turns "no such object" into undefined, and rethrows other errors. */
export function ignoreNotFound(error: unknown): undefined {
  // Podman gives this for a container that is removed during the request.
  const vanished = isRefusal(error, 500) && /found in database: no such container$/.test(error.message);
  if (!isRefusal(error, 404) && !vanished) throw error;
  return undefined;
}

/** For `.catch()`: turns any refusal into undefined, and rethrows other errors. */
export function ignoreRefusal(error: unknown): undefined {
  if (!isRefusal(error)) throw error;
  return undefined;
}

/** Whether the engine refused because the host is short of disk, memory or file handles, which may pass. */
export function isOutOfResources(error: unknown): boolean {
  const causes = /no space left|disk (quota exceeded|is full)|too many open files|cannot allocate memory/i;
  return isRefusal(error) && causes.test(error.message);
}
