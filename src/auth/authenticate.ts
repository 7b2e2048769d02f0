import type { Request, RequestHandler } from "express";
import type { Strategy } from "passport";
import { ApiError } from "../../api/index.js";
import { anonymous, type Caller } from "../../auth/index.js";
import { jwtMethod } from "../jwt/accept.js";
import { bearerMethod } from "../sign-in/bearer.js";
import { demandOwnSite, isWrite, pagePath } from "../sign-in/browser.js";
import { cookieMethod } from "../sign-in/cookie.js";
import { type Credential, credentials } from "../sign-in/credentials.js";
import { runStrategy } from "../sign-in/passport.js";
import type { Services } from "./route.js";

/** Passport strategies whose verifiers give a `Credential`. They are tried in order. */
const methods: ((services: Services) => Strategy)[] = [bearerMethod, jwtMethod, cookieMethod];

const everybody: Credential = { caller: { ...anonymous, can: () => true }, account: () => undefined, limits: {} };

/** `anonymous`, unless the request has been through `authenticator`. */
export function callerOf(request: Request): Caller {
  return credentials.get(request)?.caller ?? anonymous;
}

function wantsPage(request: Request): boolean {
  return (
    !isWrite(request) && !/^\/(apis?|login)(\/|$)/.test(request.path) && request.accepts(["json", "html"]) === "html"
  );
}

/** Lets a request pass only once it is known who sent it. */
export function authenticator(services: Services): RequestHandler {
  const strategies = methods.map((method) => method(services));
  return async (request, response, next) => {
    if (!services.signIn.enabled) {
      // Otherwise any page that its owner opens could command a server on localhost.
      if (isWrite(request)) demandOwnSite({ ...services, request, response });
      credentials.set(request, everybody);
      return next();
    }
    for (const strategy of strategies) {
      const credential = await runStrategy<Credential>(strategy, request, response);
      if (!credential) continue;
      credentials.set(request, credential);
      return next();
    }
    if (wantsPage(request)) {
      const onward = response.locals.next ? `?next=${encodeURIComponent(response.locals.next)}` : "";
      return response.redirect(303, pagePath(services, `/login${onward}`));
    }
    response.set("www-authenticate", 'Bearer realm="Sentinel"');
    throw new ApiError(
      "Unauthorized",
      "The request has no token or login, or one that is unknown, expired, revoked or disabled. Sign in, or send a valid token as Authorization: Bearer, such as the one in the server's admin.kubeconfig.",
    );
  };
}
