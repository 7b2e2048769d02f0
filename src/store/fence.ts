import { ApiError } from "../api/index.js";

/** A condition on a commit, checked in the same step: a field of a hash still has this value. "" stands for none. */
export interface Fence {
  key: string;
  field: string;
  value: string;
  /** Where given, the fence holds only during that epoch. */
  epoch?: number;
}

/** Nothing was written, because the writer's lease, or its hold on a host, has passed to another server. */
export class FencedError extends ApiError {
  constructor() {
    super("ServiceUnavailable", "Another server has taken over this work. Try again.", { retryAfterSeconds: 1 });
  }
}
