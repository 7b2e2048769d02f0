/** SCIM 2.0's documents as pure functions: filters, patches, attributes and errors (RFC 7643 and 7644). */
export * from "./attributes.js";
export * from "./errors.js";
export * from "./filter.js";
export * from "./groups.js";
export * from "./metadata.js";
export * from "./patch.js";
export * from "./users.js";
