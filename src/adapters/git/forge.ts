/** Pull requests on GitHub, GitLab and Gitea. */
import { type GitRepository, parseGitUrl, valueAt } from "../../api/index.js";
import { parseJsonBody, requireSuccess, type ServiceContext } from "../services/index.js";
import { SyncError } from "./errors.js";

type Spec = GitRepository["spec"];

export interface PullRequest {
  number: number;
  url: string;
  branch: string;
}

interface Text {
  title: string;
  body: string;
}

/** Where the three APIs differ. */
interface Dialect {
  /** The URL of the repository's requests. `path` has no leading slash and no ".git". */
  collection(origin: string, path: string): string;
  list(state: "open" | "closed", page: number): Record<string, string>;
  /** The paths of a request's fields. */
  fields: Record<"number" | "url" | "branch" | "base" | "sourceRepository" | "targetRepository", string[]>;
  create(branch: string, base: string, text: Text): object;
  editMethod: string;
  edit(text: Text): object;
  close: object;
}

const pageSize = 50;
const maxPages = 20;

const github: Dialect = {
  collection: (origin, path) =>
    `${origin === "https://github.com" ? "https://api.github.com" : `${origin}/api/v3`}/repos/${path}/pulls`,
  list: (state, page) => ({ state, page: String(page), per_page: String(pageSize) }),
  fields: {
    number: ["number"],
    url: ["html_url"],
    branch: ["head", "ref"],
    base: ["base", "ref"],
    sourceRepository: ["head", "repo", "id"],
    targetRepository: ["base", "repo", "id"],
  },
  create: (head, base, text) => ({ head, base, ...text }),
  editMethod: "PATCH",
  edit: (text) => text,
  close: { state: "closed" },
};

const dialects: Record<NonNullable<Spec["forge"]>, Dialect> = {
  GitHub: github,
  Gitea: {
    ...github,
    // It may be served under a path.
    collection: (origin, path) => `${origin}/${path.replace(/[^/]+\/[^/]+$/, "api/v1/repos/$&")}/pulls`,
    list: (state, page) => ({ state, page: String(page), limit: String(pageSize) }),
  },
  GitLab: {
    collection: (origin, path) => `${origin}/api/v4/projects/${encodeURIComponent(path)}/merge_requests`,
    list: (state, page) => ({ ...github.list(state, page), state: state === "open" ? "opened" : state }),
    fields: {
      number: ["iid"],
      url: ["web_url"],
      branch: ["source_branch"],
      base: ["target_branch"],
      sourceRepository: ["source_project_id"],
      targetRepository: ["target_project_id"],
    },
    create: (source_branch, target_branch, { title, body }) => ({
      source_branch,
      target_branch,
      title,
      description: body,
    }),
    editMethod: "PUT",
    edit: ({ title, body }) => ({ title, description: body }),
    close: { state_event: "close" },
  },
};

function guessForge(host: string): keyof typeof dialects {
  return /(^|\.)github\./.test(host) ? "GitHub" : /(^|\.)gitlab\./.test(host) ? "GitLab" : "Gitea";
}

/** Its methods throw what `toServiceError` takes. */
export class Forge {
  readonly #dialect: Dialect;
  readonly #collection: string;
  readonly #token: string;

  /** An SSH repository's API is taken to be on the same host, over HTTPS. */
  constructor(
    private readonly spec: Spec,
    private readonly context: ServiceContext,
  ) {
    const url = parseGitUrl(spec.url);
    const secret = spec.secretRef?.name;
    const token = secret && (context.secrets.optional(secret, "token") ?? context.secrets.optional(secret, "password"));
    if (!url || !token)
      throw new SyncError(
        "Misconfigured",
        "A pull request needs an access token. Put one in the key token of the GitRepository's Secret.",
      );
    const origin = url.scheme.startsWith("http") ? new URL(spec.url).origin : `https://${url.host}`;
    this.#dialect = dialects[spec.forge ?? guessForge(url.host)];
    this.#collection = this.#dialect.collection(origin, url.path.replace(/^\/+|(\.git)?\/*$/g, ""));
    this.#token = token.trim();
  }

  async #request(method: string, suffix: string, body?: object): Promise<unknown> {
    const { outbound, signal } = this.context;
    const reply = await outbound.request({
      url: this.#collection + suffix,
      method,
      headers: {
        accept: "application/json",
        "content-type": "application/json",
        authorization: `Bearer ${this.#token}`,
      },
      body: body && JSON.stringify(body),
      ca: this.spec.ca,
      follow: false,
      signal,
    });
    return parseJsonBody(requireSuccess(reply, [this.#token]));
  }

  #parse(item: unknown): PullRequest {
    const { number, url, branch } = this.#dialect.fields;
    return {
      number: Number(valueAt(item, number)),
      url: String(valueAt(item, url)).slice(0, 1000),
      branch: String(valueAt(item, branch)),
    };
  }

  /** The requests into `base` from the repository's own branches. Of the closed ones, only the newest. */
  async list(state: "open" | "closed", base: string): Promise<PullRequest[]> {
    const { list, fields } = this.#dialect;
    const found: PullRequest[] = [];
    for (let page = 1; page <= (state === "open" ? maxPages : 1); page++) {
      const items = await this.#request("GET", `?${new URLSearchParams(list(state, page))}`);
      if (!Array.isArray(items) || items.length === 0) break;
      const isOwn = (item: unknown): boolean =>
        valueAt(item, fields.sourceRepository) === valueAt(item, fields.targetRepository);
      found.push(
        ...items.filter((item) => isOwn(item) && valueAt(item, fields.base) === base).map((item) => this.#parse(item)),
      );
    }
    return found;
  }

  async create(branch: string, base: string, text: Text): Promise<PullRequest> {
    return this.#parse(await this.#request("POST", "", this.#dialect.create(branch, base, text)));
  }

  async edit({ number }: PullRequest, text: Text): Promise<void> {
    await this.#request(this.#dialect.editMethod, `/${number}`, this.#dialect.edit(text));
  }

  async close({ number }: PullRequest): Promise<void> {
    await this.#request(this.#dialect.editMethod, `/${number}`, this.#dialect.close);
  }
}
