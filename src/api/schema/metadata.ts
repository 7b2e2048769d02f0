import type { Schema } from "./schema.js";

const text: Schema = { type: "string" };
const time: Schema = { type: "string", format: "date-time" };

/** A definition may say nothing about metadata, so it is described here for all kinds. */
export const metadataSchema: Schema = {
  type: "object",
  properties: {
    name: { type: "string", format: "object-name" },
    generateName: { type: "string", maxLength: 240 },
    labels: { type: "object", format: "labels", additionalProperties: text },
    annotations: { type: "object", format: "annotations", additionalProperties: text },
    finalizers: {
      type: "array",
      maxItems: 100,
      "x-kubernetes-list-type": "set",
      items: { type: "string", format: "label-key" },
    },
    ownerReferences: {
      type: "array",
      maxItems: 100,
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": ["uid"],
      items: {
        type: "object",
        "x-kubernetes-map-type": "atomic",
        required: ["apiVersion", "kind", "name", "uid"],
        properties: {
          apiVersion: text,
          kind: text,
          name: text,
          uid: text,
          controller: { type: "boolean" },
          blockOwnerDeletion: { type: "boolean" },
        },
      },
    },
    uid: text,
    resourceVersion: text,
    generation: { type: "integer" },
    creationTimestamp: time,
    deletionTimestamp: time,
    managedFields: {
      type: "array",
      items: {
        type: "object",
        properties: {
          manager: { type: "string", maxLength: 128 },
          operation: { type: "string", enum: ["Apply", "Update"] },
          apiVersion: text,
          time,
          fieldsType: { type: "string", enum: ["FieldsV1"] },
          fieldsV1: { type: "object" },
        },
      },
    },
  },
};
