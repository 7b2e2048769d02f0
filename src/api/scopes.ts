/** The part of the fleet in which a RoleBinding holds. */
import type { RoleBinding } from "./generated/kinds.js";
import { type LabelSelector, matchesGlob, matchesLabels } from "./selectors.js";

export type Scope = NonNullable<RoleBinding["spec"]["scope"]>;

type ScopeSelector = Scope["hostSelector"];
type Selector = LabelSelector & { names?: string[] };

/** A host or a container. One that is gone has no labels, so only a scope that selects by name still matches it. */
export interface Labeled {
  name: string;
  labels?: Readonly<Record<string, string>>;
}

/** What a scope or a policy selects. */
export interface Selection {
  hostSelector?: Selector;
  containerSelector?: Selector;
}

export function matchesScope(selector: ScopeSelector, { name, labels }: Labeled): boolean {
  return matchesLabels(selector, labels) && (selector?.names?.some((glob) => matchesGlob(glob, name)) ?? true);
}

/** Whether `outer` matches every name that `inner` does. A `?` cannot stand in for a `*`. */
function globCovers(outer: string, inner: string): boolean {
  return outer === inner || (!(outer.includes("?") && inner.includes("*")) && matchesGlob(outer, inner));
}

function requiresLabel({ matchLabels, matchExpressions = [] }: Selector, key: string, value: string): boolean {
  return (
    matchLabels?.[key] === value ||
    matchExpressions.some(
      (each) => each.key === key && each.operator === "In" && each.values?.every((other) => other === value),
    )
  );
}

function implies(selector: Selector = {}, { names, matchLabels = {} }: ScopeSelector = {}): boolean {
  const covered = (inner: string): boolean => names?.some((outer) => globCovers(outer, inner)) ?? true;
  return (
    (selector.names ?? ["*"]).every(covered) &&
    Object.entries(matchLabels).every(([key, value]) => requiresLabel(selector, key, value))
  );
}

/** Judged from the selectors alone, so that it stays true whatever hosts and containers come later. */
export function isWithin(selection: Selection, scope: Scope): boolean {
  return (
    implies(selection.hostSelector, scope.hostSelector) && implies(selection.containerSelector, scope.containerSelector)
  );
}
