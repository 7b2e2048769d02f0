/** SCIM 2.0 over Users and Groups, and the routes that look after its connections. */
import { ApiError } from "../../api/index.js";
import { listResponse, resourceTypeDocuments, schemaDocuments, serviceProviderConfig } from "../../scim/index.js";
import { pathParameter, type Route } from "../http/route.js";
import { connectionRoutes } from "./connections.js";
import { groupRoutes } from "./groups.js";
import { scimRoute } from "./route.js";
import { userRoutes } from "./users.js";

function absent(): never {
  throw new ApiError(
    "NotFound",
    "There is nothing at that path. /ResourceTypes, /Schemas and /ServiceProviderConfig say what there is.",
  );
}

function catalogue(path: string, documents: (base: string) => { id: string }[]): Route[] {
  return [
    scimRoute("get", path, ({ base }) => listResponse(documents(base))),
    scimRoute(
      "get",
      `${path}/:id`,
      ({ base, request }) => documents(base).find(({ id }) => id === pathParameter(request, "id")) ?? absent(),
    ),
  ];
}

export const scimRoutes: readonly Route[] = [
  ...connectionRoutes,
  ...userRoutes,
  ...groupRoutes,
  scimRoute("get", "/ServiceProviderConfig", ({ base }) => serviceProviderConfig(base)),
  ...catalogue("/Schemas", schemaDocuments),
  ...catalogue("/ResourceTypes", resourceTypeDocuments),
  // Otherwise a directory that tries /Bulk or /Me would be told that its token is bad.
  scimRoute("get", "/*rest", absent),
  scimRoute("post", "/*rest", absent),
];
