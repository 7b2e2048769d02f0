/** A Secret's values go wherever the object that names it says, so naming one is as good as reading it. */
import { ApiError, type ApiObject, canonicalJson, isRecord, type Secret, Settings, valueAt } from "../../api/index.js";
import type { Caller } from "../../auth/index.js";
import type { Stored } from "../admission/index.js";

/** Who a Secret's `status.writtenBy` names. */
export function authorOf(caller: Caller): string {
  return caller.user ?? caller.username;
}

/** Any field whose name ends in `secretRef`, at any depth, so that a new kind needs no rule of its own. */
export function secretsNamedIn(value: unknown): string[] {
  const names: string[] = [];
  const search = (part: unknown): void => {
    if (Array.isArray(part)) part.forEach(search);
    if (!isRecord(part)) return;
    for (const key of Object.keys(part)) {
      const inner = part[key];
      const name = /secretRef$/i.test(key) && (isRecord(inner) ? inner.name : inner);
      if (typeof name === "string") names.push(name);
      else search(inner);
    }
  };
  search(value);
  return names;
}

/** The parts of an object that could say where a Secret goes: the whole spec, except that Settings is many things. */
export function partsOf(object: ApiObject | undefined): Record<string, unknown> {
  const spec = valueAt(object, ["spec"]);
  return object?.kind === Settings.kind && isRecord(spec) ? spec : { spec };
}

/** For a caller who is not an admin. */
export function checkSecretRefs(
  caller: Caller,
  before: ApiObject | undefined,
  after: ApiObject,
  secretNamed: (name: string) => Secret | undefined,
): void {
  for (const [key, part] of Object.entries(partsOf(after))) {
    const foreign = secretsNamedIn({ [key]: part }).find(
      (name) => secretNamed(name)?.status.writtenBy !== authorOf(caller),
    );
    if (foreign === undefined || canonicalJson(partsOf(before)[key]) === canonicalJson(part)) continue;
    throw new ApiError(
      "Forbidden",
      `User "${caller.username}" may not write ${after.kind} "${after.metadata.name}": it names Secret "${foreign}", whose values they did not give. Create a Secret of your own first and name that, or ask an admin.`,
    );
  }
}

/** One value may say where another is sent, and whoever took over a Secret's name would get what is put back in it. */
export function checkSecretOwner(caller: Caller, before: Stored<Secret> | undefined, after: Stored | undefined): void {
  if (!before || before.object.status.writtenBy === authorOf(caller)) return;
  if (after && canonicalJson(after.hidden) === canonicalJson(before.hidden)) return;
  throw new ApiError(
    "Forbidden",
    `User "${caller.username}" may not change or delete Secret "${before.object.metadata.name}", since somebody else gave its values. Create one of your own, or ask an admin.`,
  );
}
