import { describe, expect, test } from "vitest";
import { apiVersion, GitRepository } from "../../../src/api/index.js";
import { validate } from "../../../src/api/schema/index.js";

describe("validation", () => {
  const problems = (spec: object) =>
    validate(GitRepository, {
      apiVersion,
      kind: "GitRepository",
      metadata: { name: "x" },
      spec: { url: "https://git.example/a.git", ...spec },
    });

  test.each([
    { url: "git@git.example:team/fleet.git" },
    { url: "ssh://deploy@[::1]:2222/~/fleet" },
    { url: "https://git.example:8443/org/My%20Project/_git/fleet" },
    { url: "http://localhost:3000/fleet" },
    { url: "http://git.example/fleet", insecure: true },
    { branch: "release/1.2+é", path: "/clusters/prod/" },
  ])("accepts %j", (spec) => expect(problems(spec)).toEqual([]));

  test.each([
    ...[
      "ext::sh -c true",
      "fd::3",
      "file:///srv/fleet",
      "file:/srv/fleet",
      "/srv/fleet",
      "../fleet",
      "--upload-pack=true",
      "ssh://-oProxyCommand=true/fleet",
      "ssh://-l@git.example/fleet",
      "git@git.example:-fleet",
      "git@git.example:fleet;true",
      "ssh://git.example/$(true)",
      "https://git.example/fleet\nHost x",
      "https://git.example\\@other.example/fleet",
      "https://me:hunter2@git.example/fleet",
      "https://hunter2@git.example/fleet",
      "http://git.example/fleet",
      "git://127.0.0.1.example/fleet",
    ].map((url) => ({ url })),
    ...["--upload-pack=true", "a..b", "a b", "main:refs/heads/x", "*", "@{1}", ""].map((branch) => ({ branch })),
    { tag: "v1", branch: "main" },
    { path: "../outside" },
    { path: "a/../../outside" },
    { interval: "0" },
    { pruneHosts: true },
  ])("refuses %j", (spec) => {
    expect(problems(spec).map(({ field }) => field)).toEqual([`spec.${Object.keys(spec)[0]}`]);
    expect(JSON.stringify(problems(spec))).not.toContain("hunter2");
  });
});
