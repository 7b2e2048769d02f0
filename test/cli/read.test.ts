import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { EnrollmentToken, Host, Image, UpdatePolicy } from "../../src/api/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo, enrollHost } from "../server/agents.js";
import { documents, manifest, parseTable, policy, sharedServer } from "./harness.js";

const cli = sharedServer();
const controlCodes = "\x1b]0;owned\x07\x1b[2J\u009b31m\u202e";
let host: Awaited<ReturnType<typeof connectHost>>;

beforeAll(async () => {
  const containers = [containerInfo("nginx", { labels: { note: controlCodes }, state: `running${controlCodes}` })];
  host = await connectHost(cli.server, "web-1", containers, { labels: { env: "prod" } });
  await cli.ok("apply -f -", documents(manifest("Host", "web-2", "  labels: {env: test}"), policy("web")));
});
afterAll(() => host?.close());

describe("get", () => {
  test("prints the definition's columns, and more of them with -o wide", async () => {
    const [heading, ...rows] = parseTable(await cli.ok("get hosts"));
    const columns = Host.columns.filter(({ priority }) => !priority).map(({ name }) => name.toUpperCase());
    expect(heading).toEqual(["NAME", ...columns]);
    expect(rows.map((row) => [row[0], row.length])).toEqual(["web-1", "web-2"].map((name) => [name, heading.length]));
    expect(parseTable(await cli.ok("get hosts -o wide"))[0]).toHaveLength(Host.columns.length + 1);
  });

  test.each([
    ["get hosts -l env=prod", "host.sentinel.dev/web-1"],
    ["get Host --field-selector metadata.name!=web-1", "host.sentinel.dev/web-2"],
    ["get hosts.sentinel.dev --chunk-size 1", "host.sentinel.dev/web-1 host.sentinel.dev/web-2"],
    ["get host/web-2 policy/web", "host.sentinel.dev/web-2 updatepolicy.sentinel.dev/web"],
    ["get containers,policies", "container.sentinel.dev/web-1.nginx updatepolicy.sentinel.dev/web"],
  ])("%s", async (args, names) => {
    expect((await cli.ok(`${args} -o=name`)).trim().split("\n")).toEqual(names.split(" "));
  });

  test("prints one object bare, and several as a List", async () => {
    expect(parse(await cli.ok("get policy web -o yaml"))).toMatchObject({
      kind: "UpdatePolicy",
      spec: { mode: "auto" },
    });
    expect(JSON.parse(await cli.ok("get hosts -o json"))).toMatchObject({ kind: "List", items: [{}, {}] });
  });

  test("-w prints each change under one heading, over a restart of the server", async () => {
    const watch = cli.start("get policies -w");
    await watch.waitForOutput(/^web /m);
    await cli.server.client.create(UpdatePolicy, { metadata: { name: "before" }, spec: { mode: "pinned" } });
    await watch.waitForOutput(/^before .*pinned/m);
    await cli.server.restart();
    await cli.ok("apply -f -", policy("after"));
    await watch.waitForOutput(/^after /m);
    const { code, stdout } = await watch.closeOutput();
    expect([code, stdout.match(/NAME/g).length]).toEqual([0, 1]);
  });

  test.each([
    ["get hots", '"hots" is not a kind. Did you mean "hosts"?'],
    ["get host nowhere", 'Host "nowhere" was not found'],
    ["get hosts -l =x", "is not a label selector"],
    ["get hosts --field-selector spec.colour=red", "is not a field selector for hosts"],
    ["get hosts -o xml", "yaml"],
  ])("%s is refused", async (args, message) => {
    const { code, stdout, stderr } = await cli.run(args);
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    expect(stderr).toContain(message);
  });
});

describe("a terminal", () => {
  test.each(["get containers -o wide", "get containers -o yaml", "get containers -o json", "describe containers"])(
    "gets no control codes from a container's text in %s",
    async (args) => {
      expect(await cli.ok(args)).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
    },
  );

  test.each(["yaml", "json"])("shows escapes that %s reads back", async (format) => {
    expect(parse(await cli.ok(`get container web-1.nginx -o ${format}`)).status.labels.note).toBe(controlCodes);
  });

  test("is the only output that gets color, unless NO_COLOR is set", async () => {
    expect((await cli.run("get hosts", { tty: true })).stdout).toContain("\x1b[1mNAME");
    expect((await cli.run("get hosts", { tty: true, env: { NO_COLOR: "1" } })).stdout).not.toContain("\x1b");
  });
});

test("describe shows fields, conditions and events", async () => {
  await expect.poll(() => cli.ok("describe host web-1")).toMatch(/^Events:\n +Type +Reason.*\n +\w+ +\w+/m);
  const text = await cli.ok("describe host web-1");
  expect(text).toMatch(/^Name: +web-1$/m);
  expect(text).toMatch(/^ +Enrolled +True/m);
});

describe("delete", () => {
  test("by name, by file and by selector", async () => {
    const labelled = (name) => policy(name, "mode: auto", "labels: {doomed: yes}");
    await cli.ok("apply -f -", documents(...["d1", "d2", "d3"].map(labelled)));
    expect(await cli.ok("delete policy d1 --dry-run")).toContain("d1 deleted (server dry run)");
    expect(await cli.ok("delete policy d1")).toBe("updatepolicy.sentinel.dev/d1 deleted\n");
    expect(await cli.ok("delete -f -", labelled("d2"))).toBe("updatepolicy.sentinel.dev/d2 deleted\n");
    expect(await cli.ok("delete policies -l doomed")).toBe("updatepolicy.sentinel.dev/d3 deleted\n");
    expect((await cli.run("delete policy d1")).code).toBe(1);
    expect(await cli.ok("delete policy d1 --ignore-not-found")).toBe("");
  });

  test("rejects an empty selector instead of matching everything", async () => {
    expect((await cli.run(["delete", "policies", "-l", ""])).stderr).toContain("Say which updatepolicies");
    expect(await cli.ok("get policy web -o name")).toContain("web");
  });

  test("waits for finalizers", async () => {
    await cli.ok("apply -f -", policy("held", "mode: auto", "finalizers: [example.com/hold]"));
    const deletion = cli.start("delete policy held");
    await deletion.waitForOutput(/Waiting for example.com\/hold/);
    await cli.server.client.patch(UpdatePolicy, "held", { metadata: { finalizers: null } });
    expect((await deletion.ended).code).toBe(0);
  });
});

test("scan asks for a check of every image", async () => {
  const request = async () => (await cli.server.client.list(Image)).items[0]?.spec;
  const before = await until("an Image", request);
  expect(await cli.ok("scan")).toBe("Scan started\n");
  expect((await request()).checkRequest).not.toBe(before.checkRequest);
});

test("token create prints a line that enrolls a host, once", async () => {
  const line = await cli.ok("token create fresh --label env=new --ttl 1h");
  const [, token] = /^SENTINEL_SERVER_ADDR=\S+ SENTINEL_ENROLL_TOKEN=([0-9a-f]{64}) sentinel agent\n$/.exec(line);
  await enrollHost(cli.server, token, "web-3");
  expect((await cli.server.client.get(Host, "web-3")).metadata.labels).toMatchObject({ env: "new" });
  expect((await cli.server.client.get(EnrollmentToken, "fresh")).spec.ttl).toBe("1h");
  expect((await cli.run("token create fresh")).stderr).toContain("already been shown");
});
