/**
 * Keeps `metadata.managedFields`. An object has none until a write names a field manager, and a status never has any,
 * so what controllers and the gateway write in bulk costs nothing here.
 */
import {
  ApiError,
  type ApiObject,
  apiGroup,
  apiVersion,
  type Kind,
  lastAppliedAnnotation,
  type ManagedFieldsEntry,
  timestamp,
} from "../../api/index.js";
import { type Field, fieldsOf, formatPath, fromFieldsV1, type Path, toFieldsV1 } from "./paths.js";

/** Who a write is from, as far as fields go. */
export interface Writer {
  fieldManager?: string;
  /** For an apply: all that the manager wants, as it was sent. */
  applied?: Record<string, unknown>;
  /** Takes the fields that an apply changes from their managers, instead of failing. */
  force?: boolean;
  /** Takes the applied fields that it leaves as they are, too, so that dropping one later removes it. */
  exclusive?: boolean;
}

export interface Owner extends Pick<ManagedFieldsEntry, "manager" | "operation" | "time"> {
  paths: Set<Path>;
}

type Fields = ReadonlyMap<Path, Field>;

export function parseOwners(entries: readonly ManagedFieldsEntry[] = []): Owner[] {
  return entries.flatMap(({ manager, operation, time, fieldsV1 }) =>
    manager && operation ? [{ manager, operation, time, paths: new Set(fromFieldsV1(fieldsV1)) }] : [],
  );
}

export function isApplier(owner: Owner, manager: string): boolean {
  return owner.manager === manager && owner.operation === "Apply";
}

/** The managers that also apply on the client's side, with the one annotation. */
export function sharesLastApplied(manager: string): boolean {
  return manager === "kubectl" || manager === "sentinelctl";
}

function pathsWhere(fields: Fields, test: (field: Field, path: Path) => boolean): Set<Path> {
  return new Set([...fields].filter(([path, field]) => field.claimable && test(field, path)).map(([path]) => path));
}

/** What kubectl last applied on the client's side and nobody has changed since. It may take that over freely. */
function leftByKubectl(kind: Kind, before: ApiObject | undefined, fields: Fields): Set<Path> {
  try {
    const record: unknown = JSON.parse(before?.metadata.annotations?.[lastAppliedAnnotation] ?? "{}");
    // A Secret's values are blank in the record.
    const holds = ({ text }: Field, path: Path): boolean => text === '""' || fields.get(path)?.text === text;
    return pathsWhere(fieldsOf(kind, record), holds);
  } catch {
    // A damaged record proves nothing.
    return new Set();
  }
}

function conflictError(kind: Kind, name: string, found: { owner: Owner; path: Path }[]): ApiError {
  const causes = found.map(({ owner, path }) => ({
    reason: "FieldManagerConflict",
    field: formatPath(path),
    message: `conflict with "${owner.manager}"${owner.operation === "Update" ? ` using ${apiVersion}` : ""}`,
  }));
  const list = causes.map(({ message, field }) => `${message}: ${field}`).join("; ");
  const message = `Apply failed with ${causes.length} conflict${causes.length === 1 ? "" : "s"}: ${list}`;
  return new ApiError("Conflict", message, { group: apiGroup, kind: kind.plural, name, causes });
}

export interface FieldChange {
  kind: Kind;
  /** Both with a placeholder for each write-only value that changes when the value does. */
  before: ApiObject | undefined;
  after: ApiObject;
  /** The object before defaults, which belong to nobody. */
  submitted: unknown;
  now: number;
}

/** The managedFields after a write. Throws Conflict if an apply would change what another manager owns. */
export function managedFieldsAfter(
  { kind, before, after, submitted, now }: FieldChange,
  { fieldManager, applied, force, exclusive }: Writer,
): ManagedFieldsEntry[] | undefined {
  // A client may rewrite the list, or end the tracking with [{}]. One that knows nothing of the list leaves it out.
  const sent = before && after.metadata.managedFields;
  const owners = parseOwners(sent?.length ? sent : before?.metadata.managedFields);
  if (owners.length === 0 && !applied && (before || !fieldManager)) return undefined;

  const was: Fields = before ? fieldsOf(kind, before) : new Map();
  const is = fieldsOf(kind, after);
  const changed = (path: Path): boolean => !was.has(path) || was.get(path)?.text !== is.get(path)?.text;
  if (owners.length === 0 && before) {
    const paths = pathsWhere(was, ({ isDefault }) => !isDefault);
    owners.push({ manager: "before-first-apply", operation: "Update", time: timestamp(now), paths });
  }

  const manager = fieldManager ?? "unknown";
  const operation = applied ? "Apply" : "Update";
  const own = owners.find((owner) => owner.manager === manager && owner.operation === operation);
  const others = owners.filter((owner) => owner !== own);
  const written = fieldsOf(kind, applied ?? submitted);
  const claimed = pathsWhere(written, (_field, path) => is.has(path) && (applied !== undefined || changed(path)));

  if (applied && !force) {
    const free = sharesLastApplied(manager) ? leftByKubectl(kind, before, was) : new Set();
    const contested = [...claimed].filter((path) => changed(path) && !free.has(path));
    const found = others.flatMap((owner) =>
      contested.flatMap((path) => (owner.paths.has(path) ? { owner, path } : [])),
    );
    if (found.length > 0) throw conflictError(kind, after.metadata.name, found);
  }

  const lost = (path: Path): boolean => claimed.has(path) && (exclusive === true || changed(path));
  for (const owner of others) for (const path of owner.paths) if (lost(path)) owner.paths.delete(path);
  const paths = applied ? claimed : new Set([...(own?.paths ?? []), ...claimed]);
  // A write that changes nothing must leave the time alone, or it would be a change.
  const isUnchanged =
    own?.paths.size === paths.size && [...claimed].every((path) => own.paths.has(path) && !changed(path));
  const mine: Owner = { manager, operation, time: isUnchanged ? own.time : timestamp(now), paths };

  const entries = (own ? owners.map((owner) => (owner === own ? mine : owner)) : [...owners, mine])
    .map(({ paths, ...owner }): ManagedFieldsEntry => {
      const fieldsV1 = toFieldsV1(new Set([...paths].filter((path) => is.has(path))));
      return { ...owner, apiVersion, fieldsType: "FieldsV1", fieldsV1 };
    })
    .filter(({ fieldsV1 = {} }) => Object.keys(fieldsV1).length > 0);
  return entries.length > 0 ? entries : undefined;
}
