import { describe, expect, test } from "vitest";
import { accountRef, matchesRef, withNewEpoch } from "../../src/auth/accounts/account.js";
import { narrowLimits } from "../../src/auth/api-token/records.js";
import { cookieNames, getCookie, usesSecureCookies } from "../../src/auth/http/cookies.js";
import { isEmailAddress } from "../../src/auth/links/records.js";
import { isSessionValid, withoutSessions } from "../../src/auth/session/records.js";

describe("a reference to an account", () => {
  const user = (uid: string, disabled = false) => ({
    object: { metadata: { name: "ana", uid }, spec: { disabled }, status: {} },
    hidden: {},
  });
  const account = user("1");
  const ref = accountRef(account);

  test("is invalid after a new epoch, and for a disabled, replaced or deleted User", () => {
    expect(matchesRef(account, ref)).toBe(true);
    for (const changed of [withNewEpoch(account), user("1", true), user("2"), undefined])
      expect(matchesRef(changed, ref)).toBe(false);
  });

  test("stays valid in other sessions when one is ended", () => {
    const after = withoutSessions(account, ["a"]);
    expect(["a", "b"].map((id) => isSessionValid(after, { ...ref, id }))).toEqual([false, true]);
  });
});

test("a new token inherits the limits of its parent, and may only narrow them", () => {
  const parent = { permissions: ["containers.view", "logs.view"], expiresAt: 2000 };
  const narrower = { permissions: ["logs.view"], expiresAt: 1000 };
  expect(narrowLimits({}, parent)).toEqual(parent);
  expect(narrowLimits(narrower, parent)).toEqual(narrower);
  expect(() => narrowLimits({ permissions: ["users.manage"] }, parent)).toThrow("lacks the users.manage");
  expect(() => narrowLimits({ expiresAt: 2001 }, parent)).toThrow("earlier expiry");
});

describe("cookies", () => {
  test("are absent if they are empty", () => {
    const request = { headers: { cookie: "sentinel_session=abc; sentinel_csrf=" } };
    expect([getCookie(request, cookieNames.session), getCookie(request, cookieNames.csrf)]).toEqual(["abc", undefined]);
  });

  test.each<[{ secure?: boolean; origin?: string; publicUrl?: string; cookieSecure?: boolean }, boolean]>([
    [{}, false],
    [{ secure: true }, true],
    [{ origin: "https://ops.example" }, true],
    [{ origin: "http://ops.example", publicUrl: "https://ops.example" }, false],
    [{ publicUrl: "https://ops.example" }, true],
    [{ publicUrl: "https://other.example" }, false],
    [{ secure: true, cookieSecure: false }, false],
  ])("with %j are Secure: %s", ({ secure = false, origin, publicUrl, cookieSecure }, expected) => {
    const request = { secure, host: "ops.example", get: () => origin };
    expect(usesSecureCookies({ request, publicUrl, signIn: { cookieSecure } })).toBe(expected);
  });
});

test("a link is mailed only to one plain address", () => {
  expect(isEmailAddress("o'neil+ops@example.com")).toBe(true);
  for (const text of ["a@example.com,b@example.com", "a@example.org <b@example.com", "a@example.com\n", "a"])
    expect(isEmailAddress(text), text).toBe(false);
});
