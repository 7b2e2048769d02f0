/** The part of the fleet in which a RoleBinding holds. */
import { type LabelSelector, matchesGlob, matchesLabels, type RoleBinding } from "../api/index.js";

export type Scope = NonNullable<RoleBinding["spec"]["scope"]>;

type Demand = Scope["hostSelector"];
type Selector = LabelSelector & { names?: string[] };

/** A host or a container. One that is gone has no labels, so only a scope that goes by name still takes it in. */
export interface Labelled {
  name: string;
  labels?: Readonly<Record<string, string>>;
}

/** What a scope or a policy selects. */
export interface Selection {
  hostSelector?: Selector;
  containerSelector?: Selector;
}

export function admits(demand: Demand, { name, labels }: Labelled): boolean {
  return matchesLabels(demand, labels) && (demand?.names?.some((glob) => matchesGlob(glob, name)) ?? true);
}

/** Whether `outer` matches every name that `inner` does. A `?` cannot stand in for a `*`. */
function globCovers(outer: string, inner: string): boolean {
  return outer === inner || (!(outer.includes("?") && inner.includes("*")) && matchesGlob(outer, inner));
}

function demandsLabel({ matchLabels, matchExpressions = [] }: Selector, key: string, value: string): boolean {
  return (
    matchLabels?.[key] === value ||
    matchExpressions.some(
      (each) => each.key === key && each.operator === "In" && each.values?.every((other) => other === value),
    )
  );
}

function implies(selector: Selector = {}, { names, matchLabels = {} }: Demand = {}): boolean {
  const covered = (inner: string): boolean => names?.some((outer) => globCovers(outer, inner)) ?? true;
  return (
    (selector.names ?? ["*"]).every(covered) &&
    Object.entries(matchLabels).every(([key, value]) => demandsLabel(selector, key, value))
  );
}

/** Judged from the selectors alone, so that it stays true whatever hosts and containers come later. */
export function liesWithin(selection: Selection, scope: Scope): boolean {
  return (
    implies(selection.hostSelector, scope.hostSelector) && implies(selection.containerSelector, scope.containerSelector)
  );
}
