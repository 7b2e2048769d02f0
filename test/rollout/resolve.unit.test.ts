import { describe, expect, test } from "vitest";
import { hour, minute, Settings, second, UpdatePolicy } from "../../src/api/index.js";
import { withDefaults } from "../../src/api/schema/index.js";
import {
  decideUpdate,
  imageName,
  listUnsupportedChecks,
  ownAgentPolicy,
  resolvePolicy,
} from "../../src/rollout/index.js";

const watchtower = "com.centurylinklabs.watchtower";
const digest = `sha256:${"a".repeat(64)}`;
const host = { metadata: { name: "h", labels: { env: "prod" } }, status: {} };
const containerWith = (labels) => ({ spec: { name: "web-1" }, status: { image: "nginx:1.0.0", digest, labels } });

function resolve(labels = {}, policies = {}, settings = {}) {
  return resolvePolicy(
    containerWith(labels),
    host,
    Object.entries(policies).map(([name, spec]) => withDefaults(UpdatePolicy, { metadata: { name }, spec })),
    withDefaults(Settings, { spec: settings }).spec,
  );
}

const shell = (script, timeout) => ({ command: ["/bin/sh", "-c", script], timeout });

describe("labels", () => {
  test.each([
    [{ "sentinel.policy": "AUTO" }, { mode: "auto", source: "Label" }],
    [{ "sentinel.policy": "Pinned" }, { mode: "pinned" }],
    [{ "sentinel.policy": "" }, { mode: "manual", source: "Settings" }],
    [{ "sentinel.semver": "minor" }, { track: "minor" }],
    [{ "sentinel.semver": "all" }, { track: "major" }],
    [
      { "sentinel.include-tags": "^1\\.", "sentinel.exclude-tags": "rc" },
      { includeTags: ["^1\\."], excludeTags: ["rc"] },
    ],
    [{ "sentinel.delay": "3d" }, { minAge: 72 * hour }],
    [{ "sentinel.schedule": "0 3 * * 1" }, { schedule: "0 3 * * 1" }],
    [{ "sentinel.grace-period": "2m" }, { gracePeriod: 2 * minute }],
    [
      { "sentinel.probation": "0", "sentinel.ports": "false" },
      { probation: 0, ports: false },
    ],
    [
      { "sentinel.probe.http": "80/ready?deep=1" },
      { probes: [{ http: { port: 80, path: "/ready?deep=1", scheme: "HTTP" } }] },
    ],
    [{ "sentinel.probe.http": "https:8443" }, { probes: [{ http: { port: 8443, path: "/", scheme: "HTTPS" } }] }],
    [
      { "sentinel.probe.tcp": "5432", "sentinel.probe.exec": "a | b" },
      { probes: [{ tcp: { port: 5432 } }, { exec: { command: ["/bin/sh", "-c", "a | b"] } }] },
    ],
    [{ "sentinel.pull-only": "true" }, { pullOnly: true }],
    [{ "sentinel.depends-on": "db" }, { mode: "manual" }],
    [{ "sentinel.self": "true" }, { mode: "pinned" }],
    [{ "sentinel.hook.pre-update": "a | b" }, { preUpdate: shell("a | b", 30 * second) }],
    [{ "sentinel.hook.post-update": "b", "sentinel.hook.timeout": "5" }, { postUpdate: shell("b", 5 * second) }],
    [{ [`${watchtower}.enable`]: "true" }, { mode: "auto", track: "digest" }],
    [{ [`${watchtower}.enable`]: "false" }, { mode: "pinned" }],
    [
      { [`${watchtower}.enable`]: "true", [`${watchtower}.monitor-only`]: "true" },
      { mode: "manual", source: "Label" },
    ],
    [{ [`${watchtower}.stop-signal`]: "SIGHUP" }, { stopSignal: "SIGHUP" }],
    [{ [`${watchtower}.lifecycle.pre-update`]: "a" }, { preUpdate: shell("a", minute) }],
    [
      { [`${watchtower}.lifecycle.pre-update`]: "a", [`${watchtower}.lifecycle.pre-update-timeout`]: "5" },
      { preUpdate: shell("a", 5 * minute) },
    ],
    [
      { [`${watchtower}.lifecycle.post-update`]: "b", [`${watchtower}.lifecycle.post-update-timeout`]: "0" },
      { postUpdate: shell("b", 0) },
    ],
    [{ [`${watchtower}.enable`]: "false", "sentinel.policy": "auto" }, { mode: "auto" }],
    [{ [`${watchtower}.enable`]: "true", "sentinel.semver": "minor" }, { track: "minor" }],
    [
      { [`${watchtower}.lifecycle.pre-update`]: "a", "sentinel.hook.pre-update": "b" },
      { preUpdate: shell("b", 30_000) },
    ],
  ])("%j", (labels, meaning) => {
    expect(resolve(labels, {}, { hooks: true })).toMatchObject({ ...meaning, warnings: [] });
  });

  test("a hook from a label runs only where that is allowed", () => {
    const policy = resolve({ "sentinel.hook.pre-update": "a" });
    expect(policy).toMatchObject({ preUpdate: undefined, warnings: [{ reason: "HooksDisabled" }] });
  });

  test("so does a command from a probe's label, and the policy's probes then apply", () => {
    const probes = [{ tcp: { port: 80 } }];
    const policy = resolve({ "sentinel.probe.exec": "a" }, { all: { mode: "auto", health: { probes } } });
    expect(policy).toMatchObject({ probes, warnings: [{ reason: "HooksDisabled" }] });
  });

  test("no probe blocks an agent's own upgrade", () => {
    const asked = resolve({}, { all: { mode: "auto", health: { probes: [{ tcp: { port: 80 } }] } } });
    const outdated = { status: { agentVersion: "0.0.1", features: ["rollback", "self-update"] } };
    const policy = ownAgentPolicy(asked, true, containerWith({}), outdated);
    expect([policy.mode, policy.probes, listUnsupportedChecks(policy, outdated.status.features)]).toEqual([
      "auto",
      [],
      [],
    ]);
  });

  test.each([
    ["sentinel.probation", "long"],
    ["sentinel.ports", "80"],
    ["sentinel.probe.http", "/ready"],
    ["sentinel.probe.http", "http://localhost:80/"],
    ["sentinel.probe.http", "80//localhost/"],
    ["sentinel.probe.http", "80/a b"],
    ["sentinel.probe.tcp", "65536"],
    ["sentinel.probe.htp", "80"],
    ["sentinel.policy", "pined"],
    ["sentinel.policy", "constructor"],
    ["sentinel.semver", "newest"],
    ["sentinel.delay", "a week"],
    ["sentinel.schedule", "0 0 31 2 *"],
    ["sentinel.schedule", "* * * * * *"],
    ["sentinel.exclude-tags", "(?!x)"],
    ["sentinel.polcy", "pinned"],
    ["sentinal.policy", "pinned"],
    ["sentinel_policy", "pinned"],
    [" sentinel.delay", "7d"],
    ["sentinel.enable", "false"],
    ["com.centurylinklabs.watchtower.enable ", ' "false"'],
    ["com.centurylinklabs.watchtower.enable: false", ""],
    ["com.centurylinklabs.watchtower.enabled", "false"],
    ["com.centurylinklabs.watchtower.monitor_only", "true"],
    ["com.centurylinklabs.watchtower.disable", "true"],
    ["com.centurylinklabs.wachtower.enable", "false"],
    ["com.centurylink.watchtower.enable", "false"],
    ["Com.CenturyLinkLabs.Watchtower.Enable", "false"],
    ["watchtower.enable", "false"],
  ])("%s=%s causes a warning, and stops automatic updates", (key, value) => {
    const policy = resolve({ [key]: value }, { all: { mode: "auto" } });
    expect(policy).toMatchObject({ mode: "manual", warnings: [{ message: expect.stringContaining(key) }] });
  });

  test.each([
    "com.centurylinklabs.watchtower",
    "com.centurylinklabs.watchtower.scope",
    "traefik.http.routers.sentinel.rule",
    "traefik.enable",
  ])("%s is no near miss", (key) => {
    expect(resolve({ [key]: "false" }, { all: { mode: "auto" } })).toMatchObject({ mode: "auto", warnings: [] });
  });

  test("a label that resembles none only causes a warning", () => {
    const policy = resolve({ "sentinel.owner": "ops" }, { all: { mode: "auto" } });
    expect(policy).toMatchObject({ mode: "auto", warnings: [{ reason: "UnknownLabel" }] });
  });
});

describe("precedence", () => {
  test("a label overrides a policy, which overrides Settings, field by field", () => {
    const settings = { defaultPolicy: "pinned", gracePeriod: "1s", windows: ["01:00-02:00"], timeZone: "UTC" };
    const policies = { web: { mode: "auto", tag: "2", minAge: "1h", health: { gracePeriod: "2s" } } };
    expect(resolve()).toMatchObject({ mode: "manual", track: "patch", gracePeriod: 30_000, windows: [] });
    expect(resolve({}, {}, settings)).toMatchObject({ mode: "pinned", source: "Settings", gracePeriod: 1000 });
    expect(resolve({}, policies, settings)).toMatchObject({ mode: "auto", tag: "2", windows: ["01:00-02:00"] });
    const labelled = resolve({ "sentinel.policy": "manual", "sentinel.semver": "minor" }, policies, settings);
    expect(labelled).toMatchObject({ mode: "manual", name: "web", tag: undefined, minAge: hour, gracePeriod: 2000 });
  });

  test("the highest priority wins, then the first name", () => {
    const at = (priority) => ({ mode: "auto", priority });
    expect(resolve({}, { a: at(0), c: at(1), b: at(1) }).name).toBe("b");
  });

  test.each([
    [{ hostSelector: { matchLabels: { env: "prod" } } }, true],
    [{ hostSelector: { matchLabels: { env: "test" } } }, false],
    [{ containerSelector: { names: ["db", "web-?"] } }, true],
    [{ containerSelector: { names: ["web"] } }, false],
    [{ containerSelector: { images: ["nginx"] } }, true],
    [{ containerSelector: { images: ["docker.io/library/nginx:1.*"] } }, true],
    [{ containerSelector: { images: ["nginx:2*"] } }, false],
    [{ containerSelector: { names: ["web*"], matchLabels: { tier: "back" } } }, false],
    [{ containerSelector: { matchExpressions: [{ key: "tier", operator: "Exists" }] } }, true],
  ])("%j selects: %s", (selector, selected) => {
    expect(resolve({ tier: "front" }, { p: { mode: "auto", ...selector } }).name === "p").toBe(selected);
  });
});

describe("a regular expression from a label", () => {
  function decide(labels, newerTags) {
    const conditions = ["Ready", "TagsListed"].map((type) => ({ type, status: "True", reason: "Checked" }));
    const own = { spec: { reference: "nginx:1.0.0" }, status: { digest, newerTags, conditions } };
    const images = (name) => (name === imageName("nginx:1.0.0") ? own : undefined);
    return decideUpdate(containerWith(labels), resolve(labels), images, 0);
  }
  const many = Array.from({ length: 750 }, (_, index) => `1.0.${index + 1}`);

  test("is unanchored, and excluding beats including", () => {
    expect(decide({ "sentinel.include-tags": "\\.7\\d$", "sentinel.exclude-tags": "9" }, many).image).toBe(
      "nginx:1.0.78",
    );
  });

  // With backtracking, this test would never end.
  test("does not backtrack", () => {
    const tag = `1.0.${"1".repeat(100)}`;
    expect(decide({ "sentinel.exclude-tags": "^1\\.0\\.(\\d+)+\\D$" }, [tag]).image).toBe(`nginx:${tag}`);
  });

  test.each([
    "a".repeat(513),
    "a{1000}".repeat(70),
    `(${"ab".repeat(200)}){1000}`,
    `(${"ab".repeat(200)})\\Q\\E{1000}`,
    "(?i)[B-\\x{1e942}]",
    "\\pL",
  ])("that is costly to compile is refused, and the tag stays: %#", (pattern) => {
    const policy = resolve({ "sentinel.include-tags": pattern });
    expect(policy).toMatchObject({ track: "digest", includeTags: [], warnings: [{ reason: "InvalidLabel" }] });
  });

  test("that is costly to match is given up, and the answer is Unknown", () => {
    const update = decide({ "sentinel.include-tags": "(.?){240}\\b[xy]" }, many);
    expect(update).toMatchObject({ state: "Unknown", reason: "FiltersTooCostly" });
    const usual = "^v?(\\d+\\.){2}\\d{1,4}(-[a-f0-9]{7,40})?-alpine$";
    expect(decide({ "sentinel.include-tags": usual }, many).state).toBe("UpToDate");
  });
});
