import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { commitTo, Forge, fetchBranch, withGit } from "../../../src/adapters/git/index.js";
import { apiVersion, GitRepository, Secret, UpdatePolicy } from "../../../src/api/index.js";
import { type Registry, startRegistry } from "../../lab/index.js";
import { startServer, type TestServer } from "../../server/index.js";
import { addProject, createPolicy, inOrderOfRequest, rolloutsOf } from "../rollouts/stack-rig.js";
import { hasGitea, startGitea } from "./gitea.js";

let server: TestServer;
let registry: Registry;
let name: string;
let count = 0;

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer(), startRegistry()]);
});
beforeEach(() => {
  name = `shop${++count}`;
});
afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

async function addGitRepository(url: string, token: string, more = {}) {
  await server.client.create(Secret, { metadata: { name }, stringData: { token } });
  return server.client.create(GitRepository, {
    metadata: { name },
    spec: { url, secretRef: { name }, suspend: true, ...more },
  });
}

describe.skipIf(!hasGitea)("with Gitea", () => {
  let gitea: Awaited<ReturnType<typeof startGitea>>;
  beforeAll(async () => {
    gitea = await startGitea();
  });
  afterAll(() => gitea?.stop());

  const publish = async (tag: string) => ({
    app: await registry.publish(`${name}/app`, tag, { page: `app ${tag}` }),
    worker: await registry.publish(`${name}/worker`, tag, { page: `worker ${tag}` }),
  });
  const composeFile = (tag: string) =>
    `# The shop\r\nservices:\r\n  app:\r\n    image: '${registry.host}/${name}/app:${tag}' # ours\r\n    env_file: secrets.env\r\n  worker:\r\n    image: ${registry.host}/${name}/worker:\${TAG}\r\n`;
  const status = async () => (await server.client.get(UpdatePolicy, name)).status.writeBack;
  const undo = async () =>
    server.call("POST", `/apis/${apiVersion}/rollouts/${(await rolloutsOf(server, name)).at(-1)?.metadata.name}/undo`);

  async function setUp(pullRequest: boolean, written = "1.0.0") {
    const old = await publish("1.0.0");
    const repository = await gitea.addRepository(name, {
      "shop/compose.yaml": composeFile(written),
      "shop/.env": `TAG=${written}\n`,
    });
    await addGitRepository(repository.url, gitea.token);
    const git = { repositoryRef: { name }, paths: ["shop/compose.yaml"], pullRequest };
    await createPolicy(server, name, { writeBack: { git }, health: { probation: "0s" } });
    const hosts = [
      await addProject(server, `${name}-a`, old, { project: name }),
      await addProject(server, `${name}-b`, old, { project: name }),
    ];
    async function release(tag: string) {
      const published = await publish(tag);
      await server.client.request("POST", "/api/scan");
      await Promise.all(hosts.map((host) => host.answer()));
      return published;
    }
    const files = async (branch?: string) => [
      await repository.read("shop/compose.yaml", branch),
      await repository.read("shop/.env", branch),
    ];
    const filesAt = (tag: string) => [composeFile(tag), `TAG=${tag}\n`];
    return { repository, hosts, release, files, filesAt };
  }

  test("one commit follows the whole rollout, and another its undoing", async () => {
    const { repository, hosts, files, filesAt } = await setUp(false);
    await publish("1.0.1");
    await server.client.request("POST", "/api/scan");
    const [canary, other] = await inOrderOfRequest(hosts);
    await canary.answer();
    await expect.poll(() => other.requests().length).toBe(1);
    expect([await files(), await status()]).toEqual([filesAt("1.0.0"), undefined]);
    await other.answer();
    await expect.poll(files).toEqual(filesAt("1.0.1"));
    const commits = await repository.call("GET", "/commits");
    expect(commits.map(({ commit }) => commit.message.split("\n")[0])).toEqual([
      "Update shop to 1.0.1",
      "By a person",
      "Initial commit",
    ]);

    await undo();
    await Promise.all(hosts.map((host) => host.answer()));
    await expect.poll(files).toEqual(filesAt("1.0.0"));
  });

  test("a later version that a person has committed stays", async () => {
    const { release, files, filesAt } = await setUp(false, "2.0.0");
    await release("1.0.1");
    await expect.poll(status).toMatchObject({ state: "Written", message: "The files need no change." });
    expect(await files()).toEqual(filesAt("2.0.0"));
  });

  test("a protected branch is reported with the remedy", async () => {
    const { repository, release } = await setUp(false);
    await repository.call("POST", "/branch_protections", { rule_name: "main" });
    await release("1.0.1");
    await expect.poll(status).toMatchObject({
      state: "Failed",
      message: expect.stringContaining("use pullRequest if the branch is protected"),
    });
    await server.client.patch(UpdatePolicy, name, { spec: { writeBack: { git: { pullRequest: true } } } });
    await expect.poll(status).toMatchObject({ state: "Written", pullRequests: [`${gitea.url}/acme/${name}/pulls/1`] });
  });

  test("a stack has one pull request, with the evidence, which takes the next release on top of a person's commit", async () => {
    const { repository, release, files, filesAt } = await setUp(true);
    const requests = () => repository.call("GET", "/pulls?state=all");
    const { worker } = await release("1.0.1");
    await expect.poll(requests).toMatchObject([{ title: "Update shop to 1.0.1", state: "open" }]);
    const [{ body, head }] = await requests();
    expect(body).toContain(
      `with the digest \`${worker.digest}\`. It runs on 2 hosts, and passed all its checks and its probation on 2.`,
    );
    expect([await files(), await files(head.ref)]).toEqual([filesAt("1.0.0"), filesAt("1.0.1")]);

    await repository.add({ "shop/NOTES": "Mine" }, head.ref);
    await release("1.0.2");
    await expect.poll(requests).toMatchObject([{ title: "Update shop to 1.0.2", state: "open" }]);
    expect([await files(head.ref), await repository.read("shop/NOTES", head.ref)]).toEqual([filesAt("1.0.2"), "Mine"]);
  });

  test("a pull request is closed when its release is undone, and another is opened when that comes again", async () => {
    const { repository, hosts, release } = await setUp(true);
    await release("1.0.1");
    await expect.poll(() => repository.call("GET", "/pulls?state=all")).toMatchObject([{ state: "open" }]);
    await undo();
    await Promise.all(hosts.map((host) => host.answer()));
    await expect.poll(() => repository.call("GET", "/pulls?state=all")).toMatchObject([{ state: "closed" }]);
    for (const suffix of ["a", "b"]) {
      const update = () => server.call("POST", `/apis/${apiVersion}/containers/${name}-${suffix}.app/update`);
      await hosts[Number(suffix === "b")].shows("app", { stack: { members: [{}, {}] } });
      expect((await update()).status).toBe(201);
    }
    await Promise.all(hosts.map((host) => host.answer()));
    await expect.poll(() => repository.call("GET", "/pulls?state=open")).toMatchObject([{ number: 2 }]);
  });

  test("a push to a branch that has moved is refused, and goes through on top of the new commit", async () => {
    const repository = await gitea.addRepository(name, { file: "old" });
    const { spec } = await addGitRepository(repository.url, gitea.token);
    const commit = { message: "Ours", files: [{ path: "file", content: "new" }] };
    await withGit(spec, join(server.folder, "git"), server.services, async (git) => {
      const stale = await fetchBranch(git, "main");
      await repository.add({ theirs: "kept" });
      expect(await commitTo(git, "main", stale, commit)).toBeUndefined();
      expect(await commitTo(git, "main", await fetchBranch(git, "main"), commit)).toMatch(/^[\da-f]{40}$/);
    });
    expect([await repository.read("file"), await repository.read("theirs")]).toEqual(["new", "kept"]);
  });
});

/** Written from the REST documentation of each, since neither can run here. */
test.each([
  {
    forge: "GitHub",
    path: "/api/v3/repos/acme/stacks/pulls",
    item: (number: number, from: number) => ({
      number,
      html_url: `pull/${number}`,
      head: { ref: "ours", repo: { id: from } },
      base: { ref: "main", repo: { id: 1 } },
    }),
    open: "open",
    calls: [
      ["POST", "", { head: "ours", base: "main", title: "T", body: "B" }],
      ["PATCH", "/7", { title: "T", body: "B" }],
      ["PATCH", "/7", { state: "closed" }],
    ],
  },
  {
    forge: "GitLab",
    path: "/api/v4/projects/acme%2Fstacks/merge_requests",
    item: (iid: number, from: number) => ({
      id: 900,
      iid,
      web_url: `pull/${iid}`,
      source_branch: "ours",
      target_branch: "main",
      source_project_id: from,
      target_project_id: 1,
    }),
    open: "opened",
    calls: [
      ["POST", "", { source_branch: "ours", target_branch: "main", title: "T", description: "B" }],
      ["PUT", "/7", { title: "T", description: "B" }],
      ["PUT", "/7", { state_event: "close" }],
    ],
  },
])(
  "$forge's API is called as documented, and a fork's request is not taken for ours",
  async ({ forge, path, item, open, calls }) => {
    const received = [];
    const fake = createServer(async (request, response) => {
      const { pathname, searchParams } = new URL(request.url, "http://forge");
      if (!pathname.startsWith(path) || request.headers.authorization !== "Bearer secret")
        return response.writeHead(404).end();
      if (request.method !== "GET")
        received.push([request.method, pathname.slice(path.length), JSON.parse(await text(request))]);
      const listed =
        searchParams.get("state") === open && searchParams.get("page") === "1" ? [item(6, 2), item(7, 1)] : [];
      return response
        .setHeader("content-type", "application/json")
        .end(JSON.stringify(request.method === "GET" ? listed : item(7, 1)));
    });
    await new Promise((resolve) => fake.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void fake.close());
    const { spec } = await addGitRepository(`http://127.0.0.1:${fake.address().port}/acme/stacks.git`, "secret", {
      forge,
    });
    const client = new Forge(spec, server.services);
    const created = await client.create("ours", "main", { title: "T", body: "B" });
    expect([created, await client.list("open", "main")]).toEqual([
      { number: 7, url: "pull/7", branch: "ours" },
      [created],
    ]);
    await client.edit(created, { title: "T", body: "B" });
    await client.close(created);
    expect(received).toEqual(calls);
  },
);
