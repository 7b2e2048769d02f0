import express, {
  type ErrorRequestHandler,
  type Express,
  type NextFunction,
  type Request,
  type RequestHandler,
  type Response,
} from "express";
import { ApiError, isApiError } from "../../api/index.js";
import { anonymous } from "../caller.js";
import { clientAddress, clientNetwork } from "./addresses.js";
import { serveDashboard } from "./dashboard.js";
import { allowOrigins } from "./origin.js";
import { type RateClass, RateLimiter, rateClassOf } from "./rate-limits.js";
import type { AccessControl, Call, ErrorFormat, Route, Services } from "./route.js";
import { securityHeaders } from "./security-headers.js";
import { serveRoute, toApiError } from "./serve.js";

/** What an app serves, and to whom. */
export interface Api<S extends Services> {
  /** The first that matches a request gets it. */
  routes: readonly Route<S & Call>[];
  accessControl: AccessControl;
  errorFormats: readonly ErrorFormat[];
}

export interface AppOptions {
  trustedProxies: string[] | undefined;
  trustedOrigins?: string[];
  rateLimitApi: number;
  rateLimitActions: number;
  rateLimitAnonymous: number;
  rateLimitSignIn: number;
}

/** The HTTP API. Only a route that is declared open serves a caller who is not signed in. */
export function createApp<S extends Services>(
  { routes, accessControl, errorFormats }: Api<S>,
  services: S,
  options: AppOptions,
): Express {
  const { logger } = services;
  const { authenticate, callerOf } = accessControl;

  const app = express()
    .disable("x-powered-by")
    .disable("etag")
    .set("trust proxy", options.trustedProxies ?? false);
  if (services.metrics) {
    app.use((request, response, next) => {
      services.metrics?.observe(request, response);
      next();
    });
  }
  app.use(securityHeaders(services.publicUrl));
  if (options.trustedOrigins) app.use(allowOrigins(options.trustedOrigins));

  const limits = {
    api: options.rateLimitApi,
    actions: options.rateLimitActions,
    anonymous: options.rateLimitAnonymous,
    "sign-in": options.rateLimitSignIn,
  };
  const limiter = new RateLimiter(limits, services.expiring, services.clock);
  const limit =
    (rateClass: RateClass | undefined): RequestHandler =>
    (request, response, next) => {
      const byAddress = callerOf(request) === anonymous;
      if (rateClass)
        limiter.count(
          rateClass,
          byAddress ? clientNetwork(clientAddress(request)) : callerOf(request).username,
          response,
        );
      next();
    };
  // Counted only after a 401, so that an anonymous caller cannot use up the quota of a user at the same address.
  const limitUnauthorized: ErrorRequestHandler = (error, request, response, next) => {
    const uncounted = !response.headersSent && !response.hasHeader("x-ratelimit-limit");
    if (uncounted && isApiError(error, "Unauthorized"))
      limiter.count("anonymous", clientNetwork(clientAddress(request)), response);
    next(error);
  };

  app.use(serveDashboard(services, authenticate));
  for (const route of routes) {
    const rateLimit = limit(rateClassOf(route));
    const steps = route.access === "open" ? [rateLimit] : [authenticate, rateLimit];
    app[route.method](route.path, ...steps, serveRoute(route, services, accessControl));
  }
  app.use(authenticate, limit("api"), (request: Request) => {
    throw new ApiError(
      "NotFound",
      `There is nothing at ${request.method} ${request.path}. GET /apis/sentinel.dev/v1 lists the kinds.`,
    );
  });
  app.use(limitUnauthorized, (err: unknown, request: Request, response: Response, _next: NextFunction) => {
    const expected = toApiError(err);
    if (!expected) logger.error({ err, method: request.method, path: request.path }, "request failed");
    if (response.headersSent) return void response.destroy();
    const error = expected ?? new ApiError("InternalError", "The server failed. Its log has the details.");
    if (error.details?.retryAfterSeconds) response.set("retry-after", String(error.details.retryAfterSeconds));
    const format = errorFormats.find(({ pathPrefix }) => request.path.startsWith(pathPrefix));
    if (format) return format.send(response, error);
    const isShortRoute = request.path.startsWith("/api/") && !request.path.startsWith("/api/v1");
    response.status(error.code).json(isShortRoute ? { error: error.message } : error.toStatus());
  });
  return app;
}
