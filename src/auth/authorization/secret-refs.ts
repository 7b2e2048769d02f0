/** A Secret's values go wherever the object that names it says, so naming one is as good as reading it. */

import { ApiError, type ApiObject, canonicalJson, isRecord, type Secret, valueAt } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Caller } from "../../apiserver/caller.js";
import { authorOf } from "./caller.js";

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

/** The parts of an object that could say where a Secret goes: the whole spec, or each of its fields. */
export function partsOf(object: ApiObject | undefined): Record<string, unknown> {
  const spec = valueAt(object, ["spec"]);
  return object && descriptorOf(object).secretsPerField && isRecord(spec) ? spec : { spec };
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
