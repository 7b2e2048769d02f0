/** Guards the fields that prove something: who approved, who a host is, whose rights apply. Only the server writes them. */
import { ApiError, type ApiObject, sameJson, valueAt } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import { type Caller, system } from "../../apiserver/caller.js";

function differs(before: ApiObject | undefined, after: ApiObject, ...path: string[]): boolean {
  return !sameJson(valueAt(before, path), valueAt(after, path));
}

function protectedError({ kind, metadata }: ApiObject, field: string, remedy: string): ApiError {
  return new ApiError("Forbidden", `Only Sentinel writes ${field} of ${kind} "${metadata.name}". ${remedy}`);
}

/** For the status subresource. The routes that do set these fields know who is calling. */
export function checkStatus(caller: Caller, before: ApiObject, after: ApiObject): void {
  if (caller === system) return;
  const field = descriptorOf(after).protectedStatus?.find((each) => differs(before, after, "status", each));
  if (field) throw protectedError(after, `status.${field}`, "Leave it as it is, and use the command that sets it.");
}

/** Refuses the specs that would do the same as a forged status. */
export function checkSpec(caller: Caller, before: ApiObject | undefined, after: ApiObject): void {
  if (caller === system || !differs(before, after, "spec")) return;
  const refusal = descriptorOf(after).protectSpec?.(before, after, caller.username);
  if (refusal) throw protectedError(after, refusal.field, refusal.remedy);
}
