import { expect, test } from "vitest";
import { formatCsvLine } from "../../src/api/index.js";
import { clientNetwork } from "../../src/apiserver/http/addresses.js";
import { pagePath, requireSameOrigin } from "../../src/apiserver/http/origin.js";

test("rate limits count an IPv6 address by its /64", () => {
  expect(["2001:db8::1", "2001:0DB8:0:0:f::2"].map(clientNetwork)).toEqual(["2001:db8:0:0", "2001:db8:0:0"]);
  expect(clientNetwork("192.0.2.9")).toBe("192.0.2.9");
});

test("the audit export quotes what a spreadsheet would read as a formula", () => {
  expect(formatCsvLine(["+1", "-1", "@a", " =1", "\t=1", "a;=1", "a-b"])).toBe(
    `"'+1","'-1","'@a","' =1","\t'=1","a;'=1","a-b"\r\n`,
  );
});

test("a page's path starts with the sub-path of the public URL", () => {
  expect(pagePath({ publicUrl: undefined }, "/login")).toBe("/login");
  expect(pagePath({ publicUrl: "https://ops.example/sentinel/" }, "/login")).toBe("/sentinel/login");
});

test.each([
  [{}, true],
  [{ origin: "http://internal:8080" }, true],
  [{ origin: "https://ops.example" }, true],
  [{ origin: "https://other.example" }, false],
  [{ origin: "null" }, false],
  [{ "sec-fetch-site": "same-origin", origin: "https://proxy.example" }, true],
  [{ "sec-fetch-site": "same-site", origin: "https://ops.example" }, false],
])("the headers %j are same-origin: %s", (headers, allowed) => {
  const request = { hostname: "internal", get: (name: string) => headers[name] };
  const check = () => requireSameOrigin({ request, publicUrl: "https://ops.example" });
  if (allowed) expect(check).not.toThrow();
  else expect(check).toThrow("another site");
});
