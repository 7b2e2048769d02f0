/** Validation and defaults, both read from the definitions in crds/. */
export { setDefaults, withDefaults } from "./defaults.js";
export { formats } from "./formats.js";
export { schemas } from "./generated/schemas.js";
export { metadataSchema } from "./metadata.js";
export type { Schema } from "./schema.js";
export { closest } from "./suggestions.js";
export { validate, validateDefaulted } from "./validate.js";
