import { realpath } from "node:fs/promises";
import { codeOf, isRecord, messageOf, UserError, valueAt } from "../api/index.js";
import { type KubeconfigSearch, ownKubeconfigPath, readKubeconfig } from "../client/kubeconfig.js";
import { serialise } from "./printers.js";
import { optionalText } from "./replies.js";

type Fields = Record<string, unknown>;
type Section = "cluster" | "user" | "context";

/** A kubeconfig to change. Fields that sentinelctl has no use for are kept. */
export class ConfigFile {
  private constructor(
    readonly path: string,
    readonly content: Fields,
    private readonly format: "yaml" | "json",
  ) {}

  /** The one that commands use. */
  static async inUse(search: KubeconfigSearch): Promise<ConfigFile> {
    const { path, config, format } = await readKubeconfig(search);
    if (isRecord(config) || config === null) return new ConfigFile(path, config ?? {}, format);
    throw new UserError(`${path} is not a kubeconfig. Name another file.`);
  }

  /** The one that was named or else sentinelctl's own, which need not exist. It is never the local server's unasked. */
  static forLogin(search: KubeconfigSearch): Promise<ConfigFile> {
    const path = search.path || search.env.SENTINEL_KUBECONFIG || ownKubeconfigPath(search.env);
    return ConfigFile.inUse({ ...search, path }).catch((error: unknown) => {
      if (!(error instanceof UserError) || codeOf(error.cause) !== "ENOENT") throw error;
      return new ConfigFile(path, {}, "json");
    });
  }

  get current(): string | undefined {
    return optionalText(this.content, "current-context") || undefined;
  }

  set current(name: string | undefined) {
    this.content["current-context"] = name ?? "";
  }

  #entries(section: Section): unknown[] {
    const list = this.content[`${section}s`];
    return Array.isArray(list) ? list : [];
  }

  names(section: Section): string[] {
    return this.#entries(section).flatMap((entry) => optionalText(entry, "name") ?? []);
  }

  get(section: Section, name: string | undefined): unknown {
    const entry = this.#entries(section).find((each) => optionalText(each, "name") === name);
    return valueAt(entry, [section]);
  }

  /** The cluster or the user of a context. */
  partOf(context: string, section: "cluster" | "user"): unknown {
    return this.get(section, optionalText(this.get("context", context), section));
  }

  /** The contexts that refer to a cluster or a user. */
  usersOf(section: "cluster" | "user", name: string | undefined): string[] {
    return this.names("context").filter((context) => optionalText(this.get("context", context), section) === name);
  }

  /** Undefined removes the entry. */
  set(section: Section, name: string | undefined, value: unknown): void {
    const entries = this.#entries(section);
    const found = entries.findIndex((entry) => optionalText(entry, "name") === name);
    const added = value === undefined ? [] : [{ name, [section]: value }];
    this.content[`${section}s`] = entries.toSpliced(found < 0 ? entries.length : found, 1, ...added);
  }

  /** Checks that there is such a context. */
  context(name = this.current): string {
    const names = this.names("context");
    if (name !== undefined && names.includes(name)) return name;
    const fault = name === undefined ? "has no current context" : `has no context named "${name}"`;
    const remedy = names.length > 0 ? `Choose one of ${names.join(", ")}` : 'Run "sentinelctl login"';
    throw new UserError(`${this.path} ${fault}. ${remedy}.`);
  }

  /** Its cluster and its user go too, unless another context has them. */
  removeContext(name: string): void {
    const context = this.get("context", name);
    this.set("context", name, undefined);
    for (const section of ["cluster", "user"] as const) {
      const part = optionalText(context, section);
      if (this.usersOf(section, part).length === 0) this.set(section, part, undefined);
    }
    if (this.current === name) this.current = undefined;
  }

  async save(): Promise<void> {
    const { writeDurably } = await import("../disk/index.js");
    const text = await serialise(this.format, { apiVersion: "v1", kind: "Config", ...this.content });
    try {
      // A link to the file stays a link.
      await writeDurably(await realpath(this.path).catch(() => this.path), `${text}\n`);
    } catch (cause) {
      throw new UserError(`${this.path} cannot be written (${messageOf(cause)}). Name another with --kubeconfig.`, {
        cause,
      });
    }
  }
}
