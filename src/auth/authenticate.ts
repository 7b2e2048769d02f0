/** Finds out who sent a request, from an API token, a JWT or a session cookie. */
import type { Request, RequestHandler } from "express";
import type { Strategy } from "passport";
import { ApiError } from "../api/index.js";
import { anonymous } from "../apiserver/caller.js";
import { isWrite, pagePath, requireSameOrigin } from "../apiserver/http/origin.js";
import type { AccessControl } from "../apiserver/http/route.js";
import { apiTokenStrategy } from "./api-token/strategy.js";
import { accessCheckFor } from "./authorization/routes.js";
import { type Credential, credentials } from "./http/credentials.js";
import { runStrategy } from "./http/passport.js";
import { jwtStrategy } from "./jwt/strategy.js";
import type { AuthServices } from "./services.js";
import { sessionStrategy } from "./session/strategy.js";

/** Passport strategies whose verifiers give a `Credential`. They are tried in order. */
const strategyFactories: ((services: AuthServices) => Strategy)[] = [apiTokenStrategy, jwtStrategy, sessionStrategy];

const unrestricted: Credential = { caller: { ...anonymous, can: () => true }, account: () => undefined, limits: {} };

function wantsPage(request: Request): boolean {
  return (
    !isWrite(request) && !/^\/(apis?|login)(\/|$)/.test(request.path) && request.accepts(["json", "html"]) === "html"
  );
}

function authenticator(services: AuthServices): RequestHandler {
  const strategies = strategyFactories.map((create) => create(services));
  return async (request, response, next) => {
    if (!services.signIn.enabled) {
      // Otherwise any page that its owner opens could command a server on localhost.
      if (isWrite(request)) requireSameOrigin({ request, publicUrl: services.publicUrl });
      credentials.set(request, unrestricted);
      return next();
    }
    for (const strategy of strategies) {
      const credential = await runStrategy<Credential>(strategy, request, response);
      if (!credential) continue;
      credentials.set(request, credential);
      return next();
    }
    if (wantsPage(request)) {
      const query = response.locals.next ? `?next=${encodeURIComponent(response.locals.next)}` : "";
      return response.redirect(303, pagePath(services, `/login${query}`));
    }
    response.set("www-authenticate", 'Bearer realm="Sentinel"');
    throw new ApiError(
      "Unauthorized",
      "The request has no token or session, or one that is unknown, expired, revoked or disabled. Sign in, or send a valid token as Authorization: Bearer, such as the one in the server's admin.kubeconfig.",
    );
  };
}

export function createAccessControl(services: AuthServices): AccessControl {
  return {
    authenticate: authenticator(services),
    callerOf: (request) => credentials.get(request)?.caller ?? anonymous,
    accessCheckFor,
  };
}
