/** Patches and server-side apply as pure functions: what they make of an object, and who then owns each field. */
export { applyJsonPatch, checkDepth } from "./json-patch.js";
export { mergeApplied } from "./merge.js";
export { managedFieldsAfter, type Writer } from "./ownership.js";
export { withoutUnknownFields } from "./unknown.js";
