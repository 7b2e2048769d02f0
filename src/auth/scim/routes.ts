/** SCIM 2.0 over Users and Groups, and the routes that manage its connections. */
import { ApiError } from "../../api/index.js";
import { pathParameter } from "../../apiserver/http/route.js";
import type { AuthRoute } from "../services.js";
import { connectionRoutes } from "./connections.js";
import { scimRoute } from "./endpoint.js";
import { groupRoutes } from "./groups.js";
import { listResponse, resourceTypeDocuments, schemaDocuments, serviceProviderConfig } from "./protocol/index.js";
import { userRoutes } from "./users.js";

function notFound(): never {
  throw new ApiError(
    "NotFound",
    "There is nothing at that path. /ResourceTypes, /Schemas and /ServiceProviderConfig say what there is.",
  );
}

function metadataRoutes(path: string, documents: (base: string) => { id: string }[]): AuthRoute[] {
  return [
    scimRoute("get", path, ({ base }) => listResponse(documents(base))),
    scimRoute(
      "get",
      `${path}/:id`,
      ({ base, request }) => documents(base).find(({ id }) => id === pathParameter(request, "id")) ?? notFound(),
    ),
  ];
}

export const scimRoutes: readonly AuthRoute[] = [
  ...connectionRoutes,
  ...userRoutes,
  ...groupRoutes,
  scimRoute("get", "/ServiceProviderConfig", ({ base }) => serviceProviderConfig(base)),
  ...metadataRoutes("/Schemas", schemaDocuments),
  ...metadataRoutes("/ResourceTypes", resourceTypeDocuments),
  // Otherwise a directory that tries /Bulk or /Me would be told that its token is bad.
  scimRoute("get", "/*rest", notFound),
  scimRoute("post", "/*rest", notFound),
];
