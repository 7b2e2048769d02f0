/** Reads Compose projects as Compose does, and changes the images in them. The agent loads it too, so it imports only api. */
export { hashAfterEdit } from "./config-hash.js";
export { planEdits } from "./edit.js";
export { ComposeError } from "./errors.js";
export { loadProject, type Project, type ProjectSource, type Service } from "./project.js";
