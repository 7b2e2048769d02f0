/** Validation and defaults, both read from the definitions in crds/. Imports only api. */
export { withDefaults } from "./defaults.js";
export { schemas } from "./generated/schemas.js";
export { metadataSchema } from "./metadata.js";
export type { Schema } from "./schema.js";
export { closest } from "./suggestions.js";
export { validate, validateDefaulted } from "./validate.js";
