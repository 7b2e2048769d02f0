import { describe, expect, test } from "vitest";
import {
  equalityTerms,
  filterablePaths,
  matchesFilter,
  parseFilter,
  parseGroup,
  parseOperations,
  parseProfile,
  patchGroup,
  patchProfile,
  toUserSpec,
} from "../../src/auth/scim/protocol/index.js";

const scimError = (scimType: string) => expect.objectContaining({ scimType });
const operations = (...Operations: object[]) => parseOperations({ Operations });

test("a new user with no userName takes the primary email, and a replacement must have one", () => {
  const emails = [{ value: "home@example.com" }, { value: "work@example.com", primary: true }];
  const created = parseProfile({ emails });
  expect(created.userName).toBe("work@example.com");
  expect(() => parseProfile({ emails }, created)).toThrow(scimError("invalidValue"));
  expect(() => parseProfile({})).toThrow(scimError("invalidValue"));
});

describe("a filter", () => {
  const parse = (text: string) => parseFilter(text, filterablePaths("User"));
  const user = {
    userName: 'CORP\\a "b"',
    externalId: "Ex",
    active: true,
    emails: [{ type: "work", value: "w@example.com" }],
    meta: { lastModified: "2025-01-01T00:00:00Z" },
  };

  test.each([
    ['username EQ "corp\\\\A \\"B\\""', true],
    ['externalId eq "Ex"', true],
    ['externalId eq "ex"', false],
    ['emails[type eq "work"].value eq "W@example.com"', true],
    ['emails[type eq "home"]', false],
    ['userName sw "corp" and emails pr', true],
    ["displayName pr or not (active eq true)", false],
    ['meta.lastModified gt "2025-01-01T01:00:00+02:00"', true],
  ])("%s is %s", (text, expected) => {
    expect(matchesFilter(parse(text), user)).toBe(expected);
  });

  test.each(["userName is 1", 'title eq "x"', 'userName eq "a" extra', "(".repeat(3000)])("is invalid (%#)", (text) => {
    expect(() => parse(text)).toThrow(scimError("invalidFilter"));
  });

  test("gives an index only the values that every match must have", () => {
    expect(equalityTerms(parse('userName eq "a" and active pr'))).toEqual([["username", "a"]]);
    expect(equalityTerms(parse('userName eq "a" or userName eq "b"'))).toEqual([]);
  });
});

describe("a patch", () => {
  test("is one operation for each attribute, whatever its form, and skips extensions", () => {
    const extension = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User:department";
    expect(
      operations(
        { op: "Replace", value: { "name.givenName": "Given", [extension]: "Ops" } },
        { op: "add", path: "/userName", value: "a" },
      ),
    ).toEqual([
      { op: "replace", attribute: "name", subAttribute: "givenname", value: "Given" },
      { op: "add", attribute: "username", value: "a" },
    ]);
  });

  test.each([
    [{ op: "move", path: "active" }, "invalidSyntax"],
    [{ op: "remove" }, "noTarget"],
    [{ op: "add", path: "a[", value: 1 }, "invalidPath"],
    [{ op: "add", path: "active" }, "invalidValue"],
  ])("%j is refused as %s", (operation, scimType) => {
    expect(() => operations(operation)).toThrow(scimError(scimType));
  });
});

describe("a user", () => {
  test("gets the address that Entra ID writes to before it exists, and a name from its parts", () => {
    const patch = operations(
      { op: "Add", path: 'emails[type eq "work"].value', value: "one@example.com" },
      { op: "Replace", path: "name.familyName", value: "Family" },
      { op: "Replace", path: "active", value: "False" },
    );
    const before = parseProfile({ userName: "a", name: { formatted: "Old Name" } });
    expect(toUserSpec(patchProfile(before, patch))).toEqual({
      username: "a",
      displayName: "Family",
      email: "one@example.com",
      disabled: true,
    });
  });

  test("is not reactivated by a document that leaves out active", () => {
    expect(parseProfile({ userName: "a" }, { userName: "a", active: false }).active).toBe(false);
  });
});

describe("a group", () => {
  const currentMembers = () => ["a", "b"];

  test.each([
    [{ op: "add", path: "members", value: [{ value: "c" }] }, { c: true }],
    [{ op: "remove", path: 'members[value eq "a"]' }, { a: false }],
    [{ op: "Remove", path: "members", value: [{ value: "b" }] }, { b: false }],
    [{ op: "remove", path: "members", value: [] }, {}],
    [
      { op: "remove", path: "members" },
      { a: false, b: false },
    ],
    [
      { op: "replace", path: "members", value: [{ value: "b" }] },
      { a: false, b: true },
    ],
  ])("patched with %j changes its members by %j", (operation, expected) => {
    const { members } = patchGroup({ displayName: "Team" }, operations(operation), currentMembers);
    expect(Object.fromEntries(members)).toEqual(expected);
  });

  test("keeps its members if a document has none", () => {
    expect(parseGroup({ displayName: "Team" }, currentMembers).members.size).toBe(0);
  });
});
