/** Reads manifests as people save them, and says where one is wrong. Imports only api and schema, and no Node.js API. */

export { lastAppliedAnnotation } from "../index.js";
export { declaredPart } from "./declared.js";
export { readDocument } from "./document.js";
export { limits } from "./limits.js";
export { patchFor, withLastApplied } from "./merge.js";
export { formatProblem, ManifestError, type Problem } from "./problems.js";
export { type Manifest, parseManifests, problemAt, type ReadResult, readManifests, type Source } from "./read.js";
export { type Located, parseFile } from "./values.js";
