import type { Request } from "express";
import type { Strategy } from "passport";
import CustomStrategy from "passport-custom";
import { ApiError, User } from "../../api/index.js";
import { isWrite, requireSameOrigin } from "../../apiserver/http/origin.js";
import { bodyFields } from "../../apiserver/http/route.js";
import type { Account } from "../accounts/account.js";
import { fetchAccount } from "../accounts/storage.js";
import { hasBearerHeader } from "../api-token/strategy.js";
import { type CookieContext, clientInfo, cookieNames, getCookie, setCookie } from "../http/cookies.js";
import { type Credential, createCredential } from "../http/credentials.js";
import { readFormBody } from "../http/forms.js";
import { randomHex, secretsEqual } from "../secrets.js";
import type { AuthServices } from "../services.js";
import { isSessionValid, Sessions } from "./records.js";

async function readCsrfToken({ request, response }: CookieContext): Promise<unknown> {
  const header = request.get("x-csrf-token");
  if (header !== undefined || !request.is("urlencoded")) return header;
  await readFormBody(request, response);
  const { csrf_token, ...fields } = bodyFields(request);
  request.body = fields;
  return csrf_token;
}

async function requireCsrfToken(call: CookieContext): Promise<void> {
  requireSameOrigin(call);
  const [given, expected] = [await readCsrfToken(call), getCookie(call.request, cookieNames.csrf)];
  if (typeof given === "string" && expected && secretsEqual(given, expected)) return;
  throw new ApiError(
    "Forbidden",
    `The CSRF token is missing or wrong. Send the value of the cookie ${cookieNames.csrf} as the header X-CSRF-Token.`,
  );
}

/** Without its cookie, a session can only fetch a JWT, and end itself. */
function bearerSession({ path, headers }: Request): string | undefined {
  const isAllowed = path === "/api/auth/token" || path === "/api/auth/logout";
  return isAllowed ? /^bearer +([0-9a-f]{64})$/i.exec(headers.authorization ?? "")?.[1] : undefined;
}

/** Session cookies. A write also needs the CSRF token. */
export function sessionStrategy(services: AuthServices): Strategy {
  const { objects } = services;
  const sessions = new Sessions(services);

  async function verify(request: Request): Promise<Credential | undefined> {
    const { res: response } = request;
    // A bad token is refused, even beside a good cookie.
    const isBearer = hasBearerHeader(request);
    const cookie = isBearer ? bearerSession(request) : getCookie(request, cookieNames.session);
    if (!cookie || !response) return undefined;
    const session = await sessions.find(cookie);
    if (!session) return undefined;
    const account = (): Account | undefined => {
      const current = objects.peek(User, session.name);
      return isSessionValid(current, session) ? current : undefined;
    };
    // The session may have started on another replica, after a change that this one has not seen yet.
    if (!account()) await fetchAccount(objects, session.name);
    const credential = createCredential(services, { account, limits: {}, session });
    if (!credential) return undefined;

    const call = { ...services, request, response };
    const csrf = getCookie(request, cookieNames.csrf);
    const renewed = await sessions.renew(cookie, session, clientInfo(request));
    if (isBearer) return credential;
    if (renewed) setCookie(call, cookieNames.session, cookie, sessions.lifetime, session.secure);
    if (renewed || !csrf) setCookie(call, cookieNames.csrf, csrf ?? randomHex(), sessions.lifetime, session.secure);
    if (isWrite(request)) await requireCsrfToken(call);
    return credential;
  }

  return new CustomStrategy((request, done) => {
    verify(request).then((credential) => done(null, credential), done);
  });
}
