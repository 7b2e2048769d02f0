/** The HTTP API: the apiserver, with the routes and the access control of src/auth. */
import type { Express } from "express";
import { type AppOptions, routes as apiserverRoutes, createApp } from "../apiserver/index.js";
import { createAccessControl } from "../auth/authenticate.js";
import { authRoutes } from "../auth/routes.js";
import { scimErrorFormat } from "../auth/scim/endpoint.js";
import type { AuthRoute, AuthServices } from "../auth/services.js";

export const routes: readonly AuthRoute[] = [...apiserverRoutes, ...authRoutes];

export function createServerApp(services: AuthServices, options: AppOptions): Express {
  const api = { routes, accessControl: createAccessControl(services), errorFormats: [scimErrorFormat] };
  return createApp(api, services, options);
}
