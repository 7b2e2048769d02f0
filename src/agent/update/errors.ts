/** Ends an update without success. Whatever it has changed is restored first. */
import type { Inspection } from "../docker/index.js";
export class UpdateError extends Error {
  override readonly name = "UpdateError";

  constructor(
    readonly outcome: "rollback" | "skipped" | "failed",
    readonly reason: string,
    message: string,
    /** The replacement whose logs explain the failure. */
    readonly failedContainer?: Inspection,
  ) {
    super(message);
  }
}

/** Ends the message of a failure that the agent has given up on, and that may have left a service down. */
export const urgentAdvice = "Look at it now.";
