import type { Clock } from "../../api/index.js";

/** A container that something restarts on a schedule must still come to the end of its period. */
const maxResets = 3;

/** A period for which containers must stay healthy. It begins when all are ready, and again after a restart. */
export class Timer {
  constructor(
    private readonly clock: Clock,
    private readonly period: number,
    /** Plain data, so that it can be stored. `runs` names the starts that the period counts from. */
    readonly state: { endsAt?: number; runs?: string; resets: number } = { resets: 0 },
  ) {}

  get expired(): boolean {
    return this.state.endsAt !== undefined && this.clock.now() >= this.state.endsAt;
  }

  /** Notes that the containers are ready in these runs. Returns whether that changed the state. */
  ready(runs: string): boolean {
    const { state } = this;
    if (runs === state.runs) return false;
    if (state.endsAt === undefined || state.resets++ < maxResets) state.endsAt = this.clock.now() + this.period;
    state.runs = runs;
    return true;
  }
}
