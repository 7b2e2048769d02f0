/** One descriptor for each kind: how it is validated, admitted, authorized, scoped and shown. */
import { descriptors } from "../generated/descriptors.js";
import type { Descriptor } from "./descriptor.js";

export type { AdmissionHooks, Descriptor, Edit, Grant, Rights, ScopeQuery } from "./descriptor.js";

/** Takes a Kind or an object. */
export function descriptorOf({ kind }: { kind: string }): Descriptor {
  return descriptors[kind] ?? {};
}
