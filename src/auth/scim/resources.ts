/** What Users and Groups share: ownership, lookup and rendering. */
import { ApiError, type Group, indexOn, type Kind, type Stored, type User } from "../../api/index.js";
import { pathParameter, queryParameter } from "../../apiserver/http/route.js";
import type { Objects } from "../../apiserver/objects/objects.js";
import type { ScimCall } from "./endpoint.js";
import {
  type Attributes,
  equalityTerms,
  filterablePaths,
  isReturned,
  listResponse,
  matchesFilter,
  maxResults,
  type Projection,
  parseFilter,
  type ResourceType,
  ScimError,
  schemaIds,
} from "./protocol/index.js";
import { scimKeys } from "./records.js";

type Provisioned = User | Group;

export interface Resource<T extends Provisioned> {
  kind: Kind<T>;
  type: ResourceType;
  /** In the order of their names, so that pages do not overlap. */
  list(call: ScimCall): readonly T[];
  /** The claimed key that finds a value of an attribute, if it has one. */
  indexKey(call: ScimCall, path: string, value: string): string | undefined;
  /** An expensive value is given as a function, which is called only if the value is read. */
  attributes(call: ScimCall, object: T): Attributes;
}

export function owns({ connection }: ScimCall, object: Provisioned | undefined): boolean {
  return object?.status.scim?.connectionUID === connection.metadata.uid && !object.metadata.deletionTimestamp;
}

export function connectionRef({ connection: { metadata } }: ScimCall): { connection: string; connectionUID: string } {
  return { connection: metadata.name, connectionUID: metadata.uid };
}

export function listOwned<T extends Provisioned>(kind: Kind<T>): Resource<T>["list"] {
  const index = indexOn(kind, ({ metadata, status }) =>
    metadata.deletionTimestamp ? [] : [status.scim?.connectionUID],
  );
  return ({ objects, connection }) =>
    index(objects.fleet, connection.metadata.uid).toSorted((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1));
}

/** The object that the URL names. One that belongs to another connection is reported as not found. */
export function getRequested<T extends Provisioned>(
  call: ScimCall,
  kind: Kind<T>,
  source: Pick<Objects, "holder"> = call.objects,
): Stored<T> {
  const found = source.holder(kind, scimKeys.id(pathParameter(call.request, "id")));
  if (found && owns(call, found.object)) return found;
  throw new ApiError("NotFound", `This connection has provisioned no ${kind.kind} with that id.`);
}

function toDocument<T extends Provisioned>(call: ScimCall, { type, attributes }: Resource<T>, object: T): Attributes {
  const { uid: id, creationTimestamp: created } = object.metadata;
  const lastModified = object.status.scim?.modifiedAt ?? created;
  const meta = { resourceType: type, created, lastModified, location: `${call.base}/${type}s/${id}` };
  const document: Attributes = { schemas: [schemaIds[type]], id, ...attributes(call, object), meta };
  for (const [name, get] of Object.entries(document))
    if (typeof get === "function") Object.defineProperty(document, name, { get: () => get() });
  return document;
}

export function render<T extends Provisioned>(call: ScimCall, resource: Resource<T>, object: T): Attributes {
  const projection: Projection = {
    attributes: queryParameter(call.request, "attributes"),
    excludedAttributes: queryParameter(call.request, "excludedAttributes"),
  };
  const document = toDocument(call, resource, object);
  return Object.fromEntries(
    Object.keys(document).flatMap((name) => (isReturned(projection, name) ? [[name, document[name]]] : [])),
  );
}

export function renderCreated<T extends Provisioned>(call: ScimCall, resource: Resource<T>, object: T): Attributes {
  call.response.location(`${call.base}/${resource.type}s/${object.metadata.uid}`);
  return render(call, resource, object);
}

function search<T extends Provisioned>(call: ScimCall, resource: Resource<T>, text: string): T[] {
  const filter = parseFilter(text, filterablePaths(resource.type));
  const [key] = equalityTerms(filter).flatMap(
    ([path, value]) =>
      (path === "id" ? scimKeys.id(String(value)) : resource.indexKey(call, path, String(value))) ?? [],
  );
  const candidates = key ? [call.objects.holder(resource.kind, key)?.object ?? []].flat() : resource.list(call);
  return candidates.filter(
    (object) => owns(call, object) && matchesFilter(filter, toDocument(call, resource, object)),
  ) as T[];
}

function integerParameter({ request }: ScimCall, name: string, fallback: number): number {
  const text = queryParameter(request, name);
  if (!text || /^-?\d{1,15}$/.test(text)) return text ? Number(text) : fallback;
  throw new ScimError("invalidValue", `${name} must be a whole number.`);
}

export function renderList<T extends Provisioned>(call: ScimCall, resource: Resource<T>): object {
  const filter = queryParameter(call.request, "filter");
  const start = Math.max(integerParameter(call, "startIndex", 1), 1);
  const count = Math.min(Math.max(integerParameter(call, "count", 100), 0), maxResults);
  const found = filter ? search(call, resource, filter) : resource.list(call);
  const page = found.slice(start - 1, start - 1 + count).map((object) => render(call, resource, object));
  return listResponse(page, found.length, start);
}
