import type { Request } from "express";
import type { Strategy } from "passport";
import CustomStrategy from "passport-custom";
import { ApiError, User } from "../../api/index.js";
import { type Account, isLoggedIn, randomHex, sameSecret } from "../../auth/index.js";
import { bodyFields, type Services } from "../http/route.js";
import { freshAccount } from "./accounts.js";
import { hasBearerHeader } from "./bearer.js";
import { browserOf, cookieOf, cookies, demandOwnSite, isWrite, setCookie, type Visit } from "./browser.js";
import { type Credential, credentialFor } from "./credentials.js";
import { readSmallBody } from "./forms.js";
import { loginsOf } from "./logins.js";

async function csrfTokenOf({ request, response }: Visit): Promise<unknown> {
  const header = request.get("x-csrf-token");
  if (header !== undefined || !request.is("urlencoded")) return header;
  await readSmallBody(request, response);
  const { csrf_token, ...fields } = bodyFields(request);
  request.body = fields;
  return csrf_token;
}

async function demandCsrfToken(visit: Visit): Promise<void> {
  demandOwnSite(visit);
  const [given, expected] = [await csrfTokenOf(visit), cookieOf(visit.request, cookies.csrf)];
  if (typeof given === "string" && expected && sameSecret(given, expected)) return;
  throw new ApiError(
    "Forbidden",
    `The CSRF token is missing or wrong. Send the value of the cookie ${cookies.csrf} as the header X-CSRF-Token.`,
  );
}

/** Logins of browsers. */
export function cookieMethod(services: Services): Strategy {
  const { objects } = services;
  const logins = loginsOf(services);

  async function verify(request: Request): Promise<Credential | undefined> {
    const [cookie, response] = [cookieOf(request, cookies.login), request.res];
    // A bad token is refused, even beside a good cookie.
    if (!cookie || !response || hasBearerHeader(request)) return undefined;
    const login = await logins.find(cookie);
    if (!login) return undefined;
    const account = (): Account | undefined => {
      const present = objects.peek(User, login.name);
      return isLoggedIn(present, login) ? present : undefined;
    };
    // The login may have begun at another replica, after a change that this one has yet to hear of.
    if (!account()) await freshAccount(objects, login.name);
    const credential = credentialFor(services, { account, limits: {}, login });
    if (!credential) return undefined;

    const visit = { ...services, request, response };
    const csrf = cookieOf(request, cookies.csrf);
    const renewed = await logins.renew(cookie, login, browserOf(request));
    if (renewed) setCookie(visit, cookies.login, cookie, logins.lifetime, login.secure);
    if (renewed || !csrf) setCookie(visit, cookies.csrf, csrf ?? randomHex(), logins.lifetime, login.secure);
    if (isWrite(request)) await demandCsrfToken(visit);
    return credential;
  }

  return new CustomStrategy((request, done) => {
    verify(request).then((credential) => done(null, credential), done);
  });
}
