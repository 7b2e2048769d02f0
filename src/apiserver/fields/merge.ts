/** What an apply makes of an object's content. Who may change which field is settled afterwards, in ownership.ts. */
import { type ApiObject, canonicalJson, isRecord, type Kind, lastAppliedAnnotation, valueAt } from "../../api/index.js";
import type { Schema } from "../../api/schema/index.js";
import { isApplier, parseOwners, sharesLastApplied } from "./ownership.js";
import { assemble, type Path, partsOf, schemaOf, withAncestors } from "./paths.js";

/** What the manager's last apply set, and what other managers own. */
interface OwnedPaths {
  mine: ReadonlySet<Path>;
  theirs: ReadonlySet<Path>;
}

function merge(live: unknown, applied: unknown, schema: Schema | undefined, path: Path, owned: OwnedPaths): unknown {
  if (applied === undefined && !owned.mine.has(path)) return live;
  if (applied === undefined && !owned.theirs.has(path)) return undefined;
  const present = partsOf(live, schema);
  const wanted = applied === undefined ? [] : partsOf(applied, schema);
  if (!present || !wanted) return applied ?? live;
  const wantedValues = new Map(wanted.map(({ step, value }) => [step, value]));
  const parts = [...new Map([...present, ...wanted].map((part) => [part.step, part])).values()];
  const presentValues = new Map(present.map(({ step, value }) => [step, value]));
  const merged = parts.map((part) => {
    const { step } = part;
    const value = merge(presentValues.get(step), wantedValues.get(step), part.schema, `${path}\n${step}`, owned);
    return { ...part, value };
  });
  return assemble(
    live,
    merged.filter(({ value }) => value !== undefined),
  );
}

/**
 * The live object with the applied fields set, less those that the manager applied before and nobody wants now. A
 * mapping in which nobody owns anything goes whole, with the defaults that were filled into it.
 */
export function mergeApplied(kind: Kind, live: ApiObject, applied: Record<string, unknown>, manager: string): unknown {
  const owners = parseOwners(live.metadata.managedFields);
  const ownedBy = (own: boolean): Set<Path> =>
    withAncestors(owners.filter((owner) => isApplier(owner, manager) === own).flatMap(({ paths }) => [...paths]));
  // A mapping in metadata may hold what no manager put there, such as the mark of a deletion under way.
  const theirs = ownedBy(false).add("\nf:metadata\nf:finalizers");
  const merged = merge(live, applied, schemaOf(kind), "", { mine: ownedBy(true), theirs });
  if (!isRecord(merged) || !isRecord(merged.metadata)) return merged;
  const { annotations, finalizers } = merged.metadata;
  const metadata = { ...merged.metadata };
  if (Array.isArray(finalizers) && finalizers.length === 0) metadata.finalizers = undefined;
  // As in Kubernetes, so that kubectl can go back to applying on the client's side.
  if (sharesLastApplied(manager) && isRecord(annotations) && valueAt(annotations, [lastAppliedAnnotation]))
    metadata.annotations = { ...annotations, [lastAppliedAnnotation]: canonicalJson(applied) };
  return { ...merged, metadata };
}
