import { realpath } from "node:fs/promises";
import { codeOf, isRecord, messageOf, UserError, valueAt } from "../../api/index.js";
import { defaultKubeconfigPath, type KubeconfigSearch, readKubeconfig } from "../../client/kubeconfig.js";
import { optionalText } from "../response-fields.js";
import { serialize } from "../terminal/printers.js";

type Fields = Record<string, unknown>;
type Section = "cluster" | "user" | "context";

/** An editable kubeconfig. Fields that sentinelctl does not use are preserved. */
export class KubeconfigFile {
  private constructor(
    readonly path: string,
    readonly content: Fields,
    private readonly format: "yaml" | "json",
  ) {}

  /** Loads the kubeconfig that commands use. */
  static async load(search: KubeconfigSearch): Promise<KubeconfigFile> {
    const { path, config, format } = await readKubeconfig(search);
    if (isRecord(config) || config === null) return new KubeconfigFile(path, config ?? {}, format);
    throw new UserError(`${path} is not a kubeconfig. Specify another file.`);
  }

  /** Loads the given file or else sentinelctl's own, which need not exist. Never falls back to the local server's. */
  static loadOrCreate(search: KubeconfigSearch): Promise<KubeconfigFile> {
    const path = search.path || search.env.SENTINEL_KUBECONFIG || defaultKubeconfigPath(search.env);
    return KubeconfigFile.load({ ...search, path }).catch((error: unknown) => {
      if (!(error instanceof UserError) || codeOf(error.cause) !== "ENOENT") throw error;
      return new KubeconfigFile(path, {}, "json");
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
  getForContext(context: string, section: "cluster" | "user"): unknown {
    return this.get(section, optionalText(this.get("context", context), section));
  }

  /** The contexts that refer to a cluster or a user. */
  contextsUsing(section: "cluster" | "user", name: string | undefined): string[] {
    return this.names("context").filter((context) => optionalText(this.get("context", context), section) === name);
  }

  /** Undefined removes the entry. */
  set(section: Section, name: string | undefined, value: unknown): void {
    const entries = this.#entries(section);
    const found = entries.findIndex((entry) => optionalText(entry, "name") === name);
    const added = value === undefined ? [] : [{ name, [section]: value }];
    this.content[`${section}s`] = entries.toSpliced(found < 0 ? entries.length : found, 1, ...added);
  }

  /** Returns the context's name, or throws if it does not exist. */
  requireContext(name = this.current): string {
    const names = this.names("context");
    if (name !== undefined && names.includes(name)) return name;
    const problem = name === undefined ? "has no current context" : `has no context named "${name}"`;
    const remedy = names.length > 0 ? `Choose one of ${names.join(", ")}` : 'Run "sentinelctl login"';
    throw new UserError(`${this.path} ${problem}. ${remedy}.`);
  }

  /** Also removes its cluster and user, unless another context uses them. */
  removeContext(name: string): void {
    const context = this.get("context", name);
    this.set("context", name, undefined);
    for (const section of ["cluster", "user"] as const) {
      const part = optionalText(context, section);
      if (this.contextsUsing(section, part).length === 0) this.set(section, part, undefined);
    }
    if (this.current === name) this.current = undefined;
  }

  async save(): Promise<void> {
    const { writeDurably } = await import("../../adapters/disk/index.js");
    const text = await serialize(this.format, { apiVersion: "v1", kind: "Config", ...this.content });
    try {
      // Write to the target of a symlink, so that the link is kept.
      await writeDurably(await realpath(this.path).catch(() => this.path), `${text}\n`);
    } catch (cause) {
      throw new UserError(
        `${this.path} cannot be written (${messageOf(cause)}). Specify another file with --kubeconfig.`,
        {
          cause,
        },
      );
    }
  }
}
