/** A real Gitea on loopback, with one user. */
import { existsSync } from "node:fs";
import { chown, cp, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { makeScratch, run, startDaemon, until } from "../../lab/processes.js";
import { allocateServer } from "../../server/index.js";

const program = join(import.meta.dirname, "../../../node_modules/.gitea/bin/gitea");
export const hasGitea = existsSync(program);
const nobody = 65534;

export async function startGitea() {
  const scratch = await makeScratch();
  const [home, { address }] = [join(scratch.path, "home"), allocateServer("")];
  const url = `http://${address}:13000`;
  await mkdir(home);
  await run("chmod", ["755", scratch.path]);
  // It refuses to run as root, and another user may not be able to reach the checkout.
  await cp(program, join(home, "gitea"));
  const config = `WORK_PATH = ${home}
[server]
HTTP_ADDR = ${address}
HTTP_PORT = 13000
ROOT_URL = ${url}/
LOCAL_ROOT_URL = ${url}/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[oauth2]
ENABLED = false
[cron]
ENABLED = false
[cron.update_checker]
ENABLED = false
[log]
LEVEL = warn
`;
  await writeFile(join(home, "app.ini"), config);
  for (const path of [home, join(home, "app.ini")]) await chown(path, nobody, nobody);
  const command = [
    `--reuid=${nobody}`,
    `--regid=${nobody}`,
    "--clear-groups",
    "env",
    `HOME=${home}`,
    "USER=nobody",
    join(home, "gitea"),
    "--config",
    join(home, "app.ini"),
  ];
  const daemon = startDaemon("setpriv", [...command, "web"]);
  await until("Gitea", () =>
    fetch(`${url}/api/healthz`).then(
      (reply) => reply.ok,
      () => false,
    ),
  ).catch(() => {
    throw new Error(`Gitea did not start:\n${daemon.output()}`);
  });
  const user = [
    "--username",
    "acme",
    "--email",
    "acme@example.com",
    "--random-password",
    "--must-change-password=false",
    "--access-token",
  ];
  const [token] = /\b[\da-f]{40}\b/.exec(await run("setpriv", [...command, "admin", "user", "create", ...user]));

  async function api(method: string, path: string, body?: object) {
    const headers = { authorization: `token ${token}`, "content-type": "application/json" };
    const reply = await fetch(`${url}/api/v1${path}`, { method, headers, body: body && JSON.stringify(body) });
    const text = await reply.text();
    if (!reply.ok) throw new Error(`Gitea answered ${reply.status} to ${method} ${path}: ${text}`);
    return text && JSON.parse(text);
  }

  async function addRepository(name: string, files: Record<string, string>) {
    await api("POST", "/user/repos", { name, private: true, auto_init: true, default_branch: "main" });
    const call = (method: string, path: string, body?: object) => api(method, `/repos/acme/${name}${path}`, body);
    const add = (more: Record<string, string>, branch = "main") =>
      call("POST", "/contents", {
        branch,
        message: "By a person",
        files: Object.entries(more).map(([path, text]) => ({
          operation: "create",
          path,
          content: Buffer.from(text).toString("base64"),
        })),
      });
    await add(files);
    return {
      url: `${url}/acme/${name}.git`,
      call,
      add,
      read: async (path: string, branch = "main") =>
        Buffer.from(
          (await call("GET", `/contents/${path}?ref=${encodeURIComponent(branch)}`)).content,
          "base64",
        ).toString(),
    };
  }

  return { url, token, addRepository, stop: () => daemon.stop().then(scratch.remove) };
}
