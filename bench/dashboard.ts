/** What the dashboard makes a browser download, and how fast its pages come on a large fleet. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildIfStale, built, button, link, sees, signIn, startBrowser } from "../test/dashboard/browser.js";
import { median, round } from "./rig/figures.js";
import { type SimulatedFleet, withFleet } from "./rig/fleet.js";
import { api } from "./rig/server.js";

const maxFirstLoadKB = 250;
const password = "correct horse 1";

/** Gzipped script in kB: the first load, and what each page that is loaded on demand adds to it. */
function scriptSizes() {
  const chunks: Record<string, { file: string; imports?: string[] }> = JSON.parse(
    readFileSync(join(built, "manifest.json"), "utf8"),
  );
  const filesOf = (name: string): string[] => [chunks[name].file, ...(chunks[name].imports ?? []).flatMap(filesOf)];
  const size = (files: string[]) =>
    round(
      [...new Set(files)].reduce((sum, file) => sum + gzipSync(readFileSync(join(built, file))).length, 0) / 1000,
      1,
    );
  const first = filesOf("index.html");
  const added = (...names: string[]) => size(names.flatMap(filesOf).filter((file) => !first.includes(file)));
  if (size(first) > maxFirstLoadKB) throw new Error(`The first load is ${size(first)} kB, over ${maxFirstLoadKB}.`);
  return {
    firstLoadKB: size(first),
    signInKB: added("sign-in/index.tsx"),
    editorKB: added("editor/object-page.tsx", "editor/yaml-editor.tsx"),
    terminalKB: added("console/terminal.tsx"),
  };
}

/** Median milliseconds from an act until its result is on the screen. */
async function pageTimes({ server, agents }: SimulatedFleet, containers: number, turns: number) {
  await server.http.call("POST", "/api/auth/users", { username: "admin", password, role_id: "admin" });
  const browser = await startBrowser();
  try {
    const page = await browser.open();
    await page.goto(server.url);
    await signIn(page, "admin", password);
    await page.waitForURL(`${server.url}/`);
    const total = (agents.length * containers).toLocaleString("en");
    const times: Record<string, number[]> = {};
    async function time(name: string, act: () => Promise<unknown>, text: string) {
      const start = performance.now();
      await act();
      await page.waitForFunction((sought) => document.querySelector("main")?.textContent?.includes(sought), text);
      times[name] = [...(times[name] ?? []), performance.now() - start];
    }
    for (let turn = 0; turn < turns; turn++) {
      const host = agents.at(-1 - turn).name;
      // Each turn begins with a fresh page, so nothing is shown from the last.
      await time("load the overview", () => page.goto(server.url), `${total} running`);
      await time("open the containers", () => link(page, "Containers").click(), `1–50 of ${total}`);
      const second = await server.http.call("GET", `${api}/containers?limit=100`);
      await time("turn a page", () => button(page, "Next page").click(), second.items.at(-1).spec.host);
      await time(
        "search, with its 200 ms pause",
        () => page.getByRole("searchbox").fill(host),
        `${containers} containers found`,
      );
      await page.goto(`${server.url}/cluster?q=${host}`);
      await sees(page, "1 host,");
      const label = () =>
        server.http.call("PATCH", `${api}/hosts/${host}`, { metadata: { labels: { turn: `t${turn}` } } });
      await time("see a change", label, `turn=t${turn}`);
    }
    const errors = browser.takeErrors();
    if (errors.length > 0) throw new Error(`The browser logged errors: ${errors.join("; ")}`);
    return Object.fromEntries(Object.entries(times).map(([name, each]) => [name, round(median(each), 0)]));
  } finally {
    await browser.stop();
  }
}

export async function run({ hosts = 5000, containers = 10, turns = 5 } = {}) {
  await buildIfStale();
  console.log(scriptSizes());
  const medianMs = await withFleet({ hosts, containers }, (fleet) => pageTimes(fleet, containers, turns));
  return { hosts, containers: hosts * containers, medianMs };
}
