/** What the server says about itself (RFC 7643, sections 5 to 7). */
import { schemaIds } from "./attributes.js";

export const scimPath = "/api/auth/scim/v2";
export const scimMediaType = "application/scim+json";
export const maxResults = 1000;

interface Attribute {
  name: string;
  subAttributes?: Attribute[];
}

const core = "urn:ietf:params:scim:schemas:core:2.0";

function attribute(name: string, description: string, overrides: object = {}): Attribute {
  const defaults = { type: "string", multiValued: false, required: false, caseExact: false };
  const handling = { mutability: "readWrite", returned: "default", uniqueness: "none" };
  return { name, ...{ description, ...defaults, ...handling }, ...overrides };
}

const unique = { required: true, uniqueness: "server" };
const complex = (...subAttributes: Attribute[]): object => ({ type: "complex", subAttributes });
const multiValued = (...subAttributes: Attribute[]): object => ({ ...complex(...subAttributes), multiValued: true });
const references = multiValued(
  attribute("value", "Its id."),
  attribute("display", "Its name.", { mutability: "readOnly" }),
);

const attributes = {
  User: [
    attribute("userName", "The sign-in name.", unique),
    attribute("displayName", "The name shown to others, if there is no other."),
    attribute(
      "name",
      "The person's name.",
      complex(
        attribute("formatted", "All of it."),
        attribute("givenName", "The given name."),
        attribute("familyName", "The family name."),
      ),
    ),
    attribute(
      "emails",
      "Sentinel uses the primary address, or else the first.",
      multiValued(
        attribute("value", "The address."),
        attribute("type", "Such as work."),
        attribute("primary", "Whether it is the main one.", { type: "boolean" }),
      ),
    ),
    attribute("active", "False ends the user's sessions and tokens.", { type: "boolean" }),
    attribute("groups", "The provisioned groups that the user is in.", { ...references, mutability: "readOnly" }),
  ],
  Group: [attribute("displayName", "The group's name.", unique), attribute("members", "The users in it.", references)],
};

export type ResourceType = keyof typeof attributes;

const types: ResourceType[] = ["User", "Group"];

/** The paths that a filter may name, in lower case. */
export function filterablePaths(type: ResourceType): string[] {
  const own = attributes[type].flatMap(({ name, subAttributes = [] }) => [
    name,
    ...subAttributes.map((part) => `${name}.${part.name}`),
  ]);
  return ["id", "externalId", ...own, "meta.created", "meta.lastModified"].map((path) => path.toLowerCase());
}

export function listResponse(Resources: object[], totalResults = Resources.length, startIndex = 1): object {
  const schemas = ["urn:ietf:params:scim:api:messages:2.0:ListResponse"];
  return { schemas, totalResults, startIndex, itemsPerPage: Resources.length, Resources };
}

export function serviceProviderConfig(base: string): object {
  const unsupported = { supported: false };
  const description = "The token of a ScimConnection, as Authorization: Bearer.";
  return {
    schemas: [`${core}:ServiceProviderConfig`],
    patch: { supported: true },
    filter: { supported: true, maxResults },
    bulk: { ...unsupported, maxOperations: 0, maxPayloadSize: 0 },
    changePassword: unsupported,
    sort: unsupported,
    etag: unsupported,
    authenticationSchemes: [{ type: "oauthbearertoken", name: "Bearer token", description, primary: true }],
    meta: { resourceType: "ServiceProviderConfig", location: `${base}/ServiceProviderConfig` },
  };
}

export function schemaDocuments(base: string): { id: string }[] {
  return types.map((name) => ({
    schemas: [`${core}:Schema`],
    id: schemaIds[name],
    name,
    attributes: attributes[name],
    meta: { resourceType: "Schema", location: `${base}/Schemas/${schemaIds[name]}` },
  }));
}

export function resourceTypeDocuments(base: string): { id: string }[] {
  return types.map((name) => ({
    schemas: [`${core}:ResourceType`],
    id: name,
    name,
    endpoint: `/${name}s`,
    schema: schemaIds[name],
    meta: { resourceType: "ResourceType", location: `${base}/ResourceTypes/${name}` },
  }));
}
