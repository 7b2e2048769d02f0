import { timestamp } from "./clock.js";

export interface Condition {
  type: string;
  status: "True" | "False" | "Unknown";
  reason: string;
  message: string;
  lastTransitionTime: string;
}

export function findCondition<C extends Condition>(conditions: readonly C[], type: C["type"]): C | undefined {
  return conditions.find((condition) => condition.type === type);
}

export function isTrue<C extends Condition>(conditions: readonly C[], type: C["type"]): boolean {
  return findCondition(conditions, type)?.status === "True";
}

/** Returns the list with one condition set. Its transition time moves only if its status changes. */
export function withCondition<C extends Condition>(
  conditions: readonly C[],
  next: Pick<NoInfer<C>, "type" | "status" | "reason" | "message">,
  now: number,
): C[] {
  const current = findCondition(conditions, next.type);
  const lastTransitionTime = current?.status === next.status ? current.lastTransitionTime : timestamp(now);
  const condition = { ...next, lastTransitionTime } as C;
  return current ? conditions.map((other) => (other === current ? condition : other)) : [...conditions, condition];
}
