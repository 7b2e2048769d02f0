import type { Request } from "express";
import { type ApiObject, cellOf, type Kind } from "../../api/index.js";

export function wantsTable(request: Request): boolean {
  return /;\s*as=Table\b/.test(request.get("accept")?.split(",")[0] ?? "");
}

/** Objects as the rows that kubectl prints. */
export function toTable(
  request: Request,
  kind: Kind,
  objects: readonly ApiObject[],
  metadata: object,
  now: number,
): object {
  const apiVersion = "meta.k8s.io/v1";
  const includeObject = request.query.includeObject === "Object";
  const columns = kind.columns.map(({ name, type, priority = 0 }) => ({
    name,
    type,
    format: "",
    description: "",
    priority,
  }));
  return {
    apiVersion,
    kind: "Table",
    metadata,
    columnDefinitions: [{ name: "Name", type: "string", format: "name", description: "", priority: 0 }, ...columns],
    rows: objects.map((object) => ({
      cells: [object.metadata.name, ...kind.columns.map((column) => cellOf(object, column, now))],
      object: includeObject ? object : { apiVersion, kind: "PartialObjectMetadata", metadata: object.metadata },
    })),
  };
}
