import { isRecord, lastAppliedAnnotation } from "../index.js";

type Fields = Record<string, unknown>;

/** An object without its status or the metadata that the server writes. */
export type DeclaredObject = Fields & { metadata: Fields };

const serverMetadata = [
  "uid",
  "resourceVersion",
  "generation",
  "creationTimestamp",
  "deletionTimestamp",
  "managedFields",
];

function without(fields: Fields, keys: string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([key]) => !keys.includes(key)));
}

/** So that the output of `get` can be applied, later or on another server. */
export function declaredPart(object: Fields, metadata: Fields): DeclaredObject {
  const declared = without(metadata, serverMetadata);
  if (isRecord(declared.annotations)) {
    const annotations = without(declared.annotations, [lastAppliedAnnotation]);
    if (Object.keys(annotations).length > 0) declared.annotations = annotations;
    else delete declared.annotations;
  }
  return { ...without(object, ["status"]), metadata: declared };
}
