/** Metadata that the server acts on with its own rights, and that only an admin may therefore change. */

/** On a Host that stands for one of Portainer's endpoints: its id. */
export const endpointAnnotation = "sentinel.dev/endpoint";
/** On the objects that variables declare. */
export const declaredByLabel = "sentinel.dev/declared-by";
