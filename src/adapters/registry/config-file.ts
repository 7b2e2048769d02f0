/** Follows the logins in a mounted Docker config.json. They stay in memory, and are never stored. */
import { existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { type Clock, canonicalPrefix, codeOf, messageOf, minute, second, sleep } from "../../api/index.js";
import { type Login, readDockerConfig } from "../disk/docker-config.js";

const pollInterval = 2 * second;
/** The shortest-lived logins that helpers give, Google's, last an hour. */
const helperInterval = 15 * minute;
const maxFileBytes = 1024 * 1024;

/** Logins go to agents, so those of a person's own account are not read unless DOCKER_CONFIG asks for that. */
function candidatePaths({ DOCKER_CONFIG, HOME }: NodeJS.ProcessEnv): string[] {
  if (DOCKER_CONFIG) return [join(DOCKER_CONFIG, "config.json")];
  const inContainer = ["/.dockerenv", "/run/.containerenv"].some((path) => existsSync(path));
  return ["/config.json", ...(HOME && inContainer ? [join(HOME, ".docker/config.json")] : [])];
}

export class DockerConfigFile {
  /** By `host` or `host/path`. */
  #logins = new Map<string, Login>();
  /** Changes with the file, but not when a helper renews a login. */
  #version = "";
  #lastRead = { version: "", due: 0 };
  #lastProblems: string[] = [];
  readonly #paths: string[];
  readonly #listeners = new Set<() => void>();

  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.#paths = candidatePaths(env);
  }

  /** The login with the longest path that a canonical `host` or `host/path` lies under. */
  find(name: string): { prefix: string; login: Login; version: string } | undefined {
    const [found] = [...this.#logins]
      .filter(([prefix]) => `${name}/`.startsWith(`${prefix}/`))
      .sort(([a], [b]) => b.length - a.length);
    return found && { prefix: found[0], login: found[1], version: this.#version };
  }

  onChange(listener: () => void, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  /** It polls, since a bind mount and a Kubernetes volume each defeat file watching in their own way. */
  async follow(signal: AbortSignal): Promise<void> {
    for (;;) {
      await sleep(this.clock, pollInterval, signal);
      if (signal.aborted) return;
      await this.refresh();
    }
  }

  /** A file that cannot be read, as in the middle of a write, leaves the logins as they were. */
  async refresh(): Promise<void> {
    try {
      const file = await this.#findFile();
      const version = file?.version ?? "";
      if (version === this.#lastRead.version && this.clock.now() < this.#lastRead.due) return;
      this.#lastRead = { version, due: this.clock.now() + minute };
      if (file && file.size > maxFileBytes) throw new Error(`${file.path} is larger than 1 MiB.`);
      const entries = file ? await readDockerConfig(file.path, await readFile(file.path, "utf8"), [], this.env) : [];
      const logins = new Map<string, Login>();
      const problems: string[] = [];
      for (const entry of entries) {
        const prefix = canonicalPrefix(entry.host);
        if (prefix && "login" in entry) logins.set(prefix, entry.login);
        else problems.push(`${entry.host} is skipped: ${"problem" in entry ? entry.problem : "it is not a host"}.`);
      }
      if (problems.length === 0) this.#lastRead.due = this.clock.now() + helperInterval;
      this.#report(problems);
      this.#replace(logins, version);
    } catch (error) {
      this.#report([messageOf(error)]);
    }
  }

  async #findFile(): Promise<{ path: string; size: number; version: string } | undefined> {
    for (const path of this.#paths) {
      try {
        const { mtimeMs, size } = await stat(path);
        return { path, size, version: `${mtimeMs}-${size}` };
      } catch (error) {
        if (codeOf(error) !== "ENOENT") throw error;
      }
    }
    return undefined;
  }

  #replace(logins: Map<string, Login>, version: string): void {
    const registries = [...logins.keys()];
    const hasChanged = version !== this.#version || String(registries) !== String([...this.#logins.keys()]);
    [this.#logins, this.#version] = [logins, version];
    if (!hasChanged) return;
    this.logger.info({ registries }, "read the logins in Docker's config.json");
    for (const listener of this.#listeners) listener();
  }

  #report(problems: string[]): void {
    for (const problem of problems)
      if (!this.#lastProblems.includes(problem)) this.logger.warn({ problem }, "cannot use Docker's config.json");
    this.#lastProblems = problems;
  }
}
