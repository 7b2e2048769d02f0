/** What Users and Groups share: whose they are, how they are found, and how they are shown. */
import { ApiError, type Group, type Kind, type User } from "../../api/index.js";
import { scimKeys } from "../../auth/index.js";
import {
  type Attributes,
  equalitiesOf,
  filterablePaths,
  listResponse,
  matches,
  mostResults,
  type Projection,
  parseFilter,
  type ResourceType,
  returns,
  ScimError,
  schemaIds,
} from "../../scim/index.js";
import type { Stored } from "../admission/index.js";
import { pathParameter, queryParameter } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import { indexOn } from "../permissions/reach.js";
import type { ScimCall } from "./route.js";

type Provisioned = User | Group;

export interface Resource<T extends Provisioned> {
  kind: Kind<T>;
  type: ResourceType;
  /** In the order of their names, so that pages do not overlap. */
  all(call: ScimCall): readonly T[];
  /** The claimed key that finds a value of an attribute, if it has one. */
  keyOf(call: ScimCall, path: string, value: string): string | undefined;
  /** A function stands for a value that is costly, and is worked out only if it is read. */
  attributes(call: ScimCall, object: T): Attributes;
}

export function owns({ connection }: ScimCall, object: Provisioned | undefined): boolean {
  return object?.status.scim?.connectionUID === connection.metadata.uid && !object.metadata.deletionTimestamp;
}

export function originOf({ connection: { metadata } }: ScimCall): { connection: string; connectionUID: string } {
  return { connection: metadata.name, connectionUID: metadata.uid };
}

export function ownedOf<T extends Provisioned>(kind: Kind<T>): Resource<T>["all"] {
  const index = indexOn(kind, ({ metadata, status }) =>
    metadata.deletionTimestamp ? [] : [status.scim?.connectionUID],
  );
  return ({ objects, connection }) =>
    index(objects.fleet, connection.metadata.uid).toSorted((one, other) =>
      one.metadata.name < other.metadata.name ? -1 : 1,
    );
}

/** The object that the URL names. Another connection's is as absent as one that never was. */
export function addressed<T extends Provisioned>(
  call: ScimCall,
  kind: Kind<T>,
  source: Pick<Objects, "holder"> = call.objects,
): Stored<T> {
  const found = source.holder(kind, scimKeys.id(pathParameter(call.request, "id")));
  if (found && owns(call, found.object)) return found;
  throw new ApiError("NotFound", `This connection has provisioned no ${kind.kind} with that id.`);
}

function documentOf<T extends Provisioned>(call: ScimCall, { type, attributes }: Resource<T>, object: T): Attributes {
  const { uid: id, creationTimestamp: created } = object.metadata;
  const lastModified = object.status.scim?.modifiedAt ?? created;
  const meta = { resourceType: type, created, lastModified, location: `${call.base}/${type}s/${id}` };
  const document: Attributes = { schemas: [schemaIds[type]], id, ...attributes(call, object), meta };
  for (const [name, get] of Object.entries(document))
    if (typeof get === "function") Object.defineProperty(document, name, { get: () => get() });
  return document;
}

export function shown<T extends Provisioned>(call: ScimCall, resource: Resource<T>, object: T): Attributes {
  const projection: Projection = {
    attributes: queryParameter(call.request, "attributes"),
    excludedAttributes: queryParameter(call.request, "excludedAttributes"),
  };
  const document = documentOf(call, resource, object);
  return Object.fromEntries(
    Object.keys(document).flatMap((name) => (returns(projection, name) ? [[name, document[name]]] : [])),
  );
}

export function shownAsNew<T extends Provisioned>(call: ScimCall, resource: Resource<T>, object: T): Attributes {
  call.response.location(`${call.base}/${resource.type}s/${object.metadata.uid}`);
  return shown(call, resource, object);
}

function matching<T extends Provisioned>(call: ScimCall, resource: Resource<T>, text: string): T[] {
  const filter = parseFilter(text, filterablePaths(resource.type));
  const [key] = equalitiesOf(filter).flatMap(
    ([path, value]) => (path === "id" ? scimKeys.id(String(value)) : resource.keyOf(call, path, String(value))) ?? [],
  );
  const candidates = key ? [call.objects.holder(resource.kind, key)?.object ?? []].flat() : resource.all(call);
  return candidates.filter(
    (object) => owns(call, object) && matches(filter, documentOf(call, resource, object)),
  ) as T[];
}

function numberIn({ request }: ScimCall, name: string, otherwise: number): number {
  const text = queryParameter(request, name);
  if (!text || /^-?\d{1,15}$/.test(text)) return text ? Number(text) : otherwise;
  throw new ScimError("invalidValue", `${name} must be a whole number.`);
}

export function listed<T extends Provisioned>(call: ScimCall, resource: Resource<T>): object {
  const filter = queryParameter(call.request, "filter");
  const start = Math.max(numberIn(call, "startIndex", 1), 1);
  const count = Math.min(Math.max(numberIn(call, "count", 100), 0), mostResults);
  const found = filter ? matching(call, resource, filter) : resource.all(call);
  const page = found.slice(start - 1, start - 1 + count).map((object) => shown(call, resource, object));
  return listResponse(page, found.length, start);
}
