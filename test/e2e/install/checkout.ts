import { existsSync } from "node:fs";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { run } from "../../lab/processes.js";

export const root = join(import.meta.dirname, "../../..");

/** What a clone would hold if all were committed. Building there leaves the checkout's dist/ to the other tests. */
export async function copyCheckout(to: string): Promise<string> {
  const listed = await run("git", [
    "-c",
    "safe.directory=*",
    "-C",
    root,
    "ls-files",
    "-z",
    "-co",
    "--exclude-standard",
  ]);
  const files = listed.split("\0").filter((file) => file && existsSync(join(root, file)));
  await Promise.all(files.map((file) => cp(join(root, file), join(to, file))));
  return to;
}

/** With the user's own registry and cache, and nothing of an npm that may be running the tests. */
export function npm(folder: string, ...args: string[]): Promise<string> {
  const own = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache)$)|INIT_CWD|NODE_ENV)/.test(name),
  );
  const quick = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" };
  return run("env", ["-C", folder, "npm", ...args], { ...Object.fromEntries(own), ...quick });
}

/** Fetches the dashboard's page and every file that it names. */
export async function loadDashboard(get: (path: string) => Promise<string>): Promise<string[]> {
  const files = (await get("/login")).match(/assets\/[\w.-]+/g) ?? [];
  for (const file of files) if ((await get(`/${file}`)).startsWith('{"')) throw new Error(`${file} is not served`);
  return files;
}
