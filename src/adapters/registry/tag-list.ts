/** Reads a repository's tags, however many there are, in little memory. */
import { JSONParser } from "@streamparser/json";
import { type Clock, isTag, minute } from "../../api/index.js";
import { isVersionTag } from "../../rollout/index.js";
import type { Reply } from "../http/index.js";
import type { Connection } from "./connection.js";
import { invalidResponse, RegistryError } from "./errors.js";
import { nextLink, retryDelay } from "./headers.js";
import { Throttle } from "./throttle.js";

export interface TagList {
  /** The tags that could be versions, in batches that are joined by spaces: a third of the memory of an array. */
  batches: string[];
  /** Why the list is incomplete, if it is. */
  incomplete?: string;
}

/** How recent a list must be for the check that asks for it. */
export interface Freshness {
  /** A list that was begun at this instant or later will do. */
  since: number;
  /** Identifies the scan or webhook that asked for the check, if one did. All of its checks share one list. */
  request?: string;
}

const maxPages = 5000;
const maxVersions = 500_000;
/** The largest page that ECR allows. */
const pageSize = 1000;
/** Distribution 2 and Google's registry send every tag in one reply. */
const replyLimits = { limit: 256 * 1024 * 1024, timeout: 2 * minute };

/** Collects the versions in one reply as it arrives. */
class Page {
  readonly batches: string[] = [];
  versionCount = 0;
  tagCount = 0;
  lastTag = "";
  #batch: string[] = [];
  #isList = false;
  #isJson = true;
  readonly #parser = new JSONParser({ paths: ["$.tags.*"], keepStack: false });

  constructor() {
    let previous: unknown[] = [];
    this.#parser.onToken = ({ value }) => {
      if (this.#isList) return;
      // An empty repository has null.
      this.#isList = previous[0] === "tags" && previous[1] === ":" && (value === "[" || value === null);
      previous = [previous[1], value];
    };
    this.#parser.onValue = ({ value }) => this.#add(value);
    this.#parser.onError = () => {
      this.#isJson = false;
    };
  }

  readonly write = (chunk: Buffer): void => {
    if (this.#isJson) this.#parser.write(chunk);
    if (this.#batch.length > 0) this.batches.push(this.#batch.join(" "));
    this.#batch = [];
  };

  /** Throws unless a whole list of tags was written. */
  end(host: string): void {
    if (!this.#parser.isEnded) throw invalidResponse(host, "sent a list of tags that is not JSON");
    if (!this.#isList) throw invalidResponse(host, "sent no list of tags");
  }

  #add(tag: unknown): void {
    this.tagCount++;
    if (typeof tag !== "string" || !isTag(tag)) return;
    this.lastTag = tag;
    if (isVersionTag(tag) && ++this.versionCount <= maxVersions) this.#batch.push(tag);
  }
}

/** One pass through the pages, which can go on after a failure. */
interface Progress {
  path: string;
  visited: Set<string>;
  batches: string[];
  versionCount: number;
}

/** Lists one repository for all the checks that need it, and goes on from the page at which a try failed. */
export class TagLister {
  /** When it was last asked. */
  lastUsed = 0;
  #latest: (Freshness & { list: Promise<TagList>; isRunning: boolean }) | undefined;
  #progress: Progress | undefined;
  /** Registries limit long lists far sooner than other requests, so a refused page pauses this repository alone. */
  readonly #throttle: Throttle;
  readonly #path: string;

  constructor(
    private readonly connection: Connection,
    private readonly repository: string,
    private readonly clock: Clock,
  ) {
    this.#throttle = new Throttle(`The list of tags of ${connection.access.host}/${repository}`, clock);
    this.#path = `/v2/${repository}/tags/list`;
  }

  /** Throws RegistryError. */
  list({ since, request }: Freshness): Promise<TagList> {
    this.lastUsed = this.clock.now();
    const latest = this.#latest;
    // A push may have come after a list was begun, so a request does not join the list of another.
    const isShared = request ? latest?.request === request : latest && (latest.isRunning || latest.since >= since);
    if (latest && isShared) return latest.list;
    const list = this.#throttle.schedule(() => this.#readPages());
    const next = { since: this.clock.now(), request, list, isRunning: true };
    this.#latest = next;
    list.then(
      () => {
        next.isRunning = false;
      },
      () => {
        if (this.#latest === next) this.#latest = undefined;
      },
    );
    return list;
  }

  async #readPages(): Promise<TagList> {
    this.#throttle.throwIfPaused();
    this.#progress ??= { path: `${this.#path}?n=${pageSize}`, visited: new Set(), batches: [], versionCount: 0 };
    const progress = this.#progress;
    try {
      for (;;) {
        // Each page queues anew, so that a long list leaves room for the registry's other checks.
        const end = await this.connection.throttle.schedule(() => this.#readPage(progress));
        this.#throttle.succeeded();
        if (!end) continue;
        this.#progress = undefined;
        return { batches: progress.batches, ...end };
      }
    } catch (error) {
      // Any other failure may mean that the cursor has expired.
      const isTransient = error instanceof RegistryError && ["RateLimited", "Unreachable"].includes(error.reason);
      if (!isTransient) this.#progress = undefined;
      throw error;
    }
  }

  /** Adds a page to `progress`. Undefined if there is another to read. */
  async #readPage(progress: Progress): Promise<Pick<TagList, "incomplete"> | undefined> {
    const { connection, repository } = this;
    const page = new Page();
    const options = { ...replyLimits, tolerated: [404, 429], onData: page.write };
    const reply = await connection.request(repository, "GET", progress.path, options);
    if (reply.status === 429) throw this.#throttle.pause(retryDelay(reply.headers["retry-after"], this.clock.now()));
    if (reply.status === 404) {
      const message = `${connection.access.host} lists no tags for ${repository}. Check the image's name.`;
      throw new RegistryError("NotFound", message);
    }
    page.end(reply.url.host);
    progress.visited.add(progress.path);
    progress.batches = progress.batches.concat(page.batches);
    progress.versionCount += page.versionCount;
    if (progress.versionCount > maxVersions) return { incomplete: `it has over ${maxVersions} versions` };

    const link = nextLink(reply.headers.link ?? "");
    // The specification lets a registry cut the list at n and send no link.
    if (link === undefined && page.tagCount !== pageSize) return {};
    const next = link === undefined ? `${this.#path}?n=${pageSize}&last=${page.lastTag}` : this.#pathOf(link, reply);
    if (!next) return { incomplete: "its next page is on another host" };
    if (progress.visited.has(next)) return link === undefined ? {} : { incomplete: "its pages go round in a loop" };
    if (progress.visited.size === maxPages) return { incomplete: `it has over ${maxPages} pages` };
    progress.path = next;
    return undefined;
  }

  /**
   * A registry behind a proxy, or one that a redirect led to, links to its own idea of the host and the repository. So
   * only the query is taken from a link to a list of tags, and no page is ever requested from another host.
   */
  #pathOf(link: string, reply: Reply): string | undefined {
    if (!URL.canParse(link, reply.url.href)) return undefined;
    const url = new URL(link, reply.url);
    if (/\/tags\/list\/?$/.test(url.pathname)) return this.#path + url.search;
    if (this.connection.isOwn(url)) return url.pathname + url.search;
    return url.origin === reply.url.origin ? this.#path + url.search : undefined;
  }
}
