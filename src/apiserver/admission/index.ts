/** Admission that needs the server's keys or credentials, and so cannot be in a kind's descriptor. */
import type { ApiObject, Kind, Stored } from "../../api/index.js";
import type { AdmissionHooks } from "../../api/kinds/index.js";

/** Its hooks run after the descriptor's. */
export interface Admission<T extends ApiObject = ApiObject> extends AdmissionHooks<T> {
  kind: Kind<T>;
  /** What a merge patch is applied to, where that is more than the stored object. */
  patchBase?(stored: Stored<T>): T;
  /** The object with a placeholder for each write-only value, which changes when the value does. It is never shown. */
  comparable?(stored: Stored<T>): T;
  /** Whether a write gives every write-only value that the object is to have, and so keeps none unseen. */
  givesAll?(submitted: T): boolean;
}
