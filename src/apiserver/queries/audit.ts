import { type AuditEntry, type AuditPage, type Query, second, sleep } from "../../api/index.js";
import { parseAuditQuery } from "../audit/search.js";
import { demand } from "../caller.js";
import type { Call } from "../http/route.js";

const permission = "logs.view";

/** One page of the audit log. Asked again, it reads only the entries that have come since. */
export class AuditQuery {
  /** The newest entry that has been looked at, and the matches from there back, to one past the page. */
  #known: { newest?: string; matches: AuditEntry[] } = { matches: [] };

  constructor(
    private readonly call: Call,
    private readonly query: Query,
  ) {}

  async ask(): Promise<AuditPage> {
    const { objects, auditLog, clock } = this.call;
    const { parameters = {}, limit = 50 } = this.query;
    demand(objects.caller, permission, "read the audit log");
    const { before, select } = parseAuditQuery((name) => parameters[name], objects.caller, clock.now());
    const matches: AuditEntry[] = [];
    let newest: string | undefined;
    for await (const entry of auditLog.entries(before)) {
      newest ??= entry.id;
      const known = entry.id === this.#known.newest;
      matches.push(...(known ? this.#known.matches : [entry]).flatMap((each) => select(each) ?? []));
      if (known || matches.length > limit) break;
    }
    this.#known = { newest, matches: matches.slice(0, limit + 1) };
    const items = matches.slice(0, limit);
    return { items, next: matches.length > limit ? items.at(-1)?.id : undefined };
  }

  /**
   * Reports each new entry, until the signal aborts or the caller's rights change. Any replica may write one, so it
   * looks in Redis each second. Throws at once if the caller may not read the log.
   */
  follow(onChange: () => void, signal: AbortSignal): Promise<void> {
    const { objects, auditLog, clock } = this.call;
    const rights = (): string => String([objects.caller.can(permission), objects.caller.can("users.manage")]);
    demand(objects.caller, permission, "read the audit log");
    return (async () => {
      let last: string | undefined;
      for (const atFirst = rights(); !signal.aborted && rights() === atFirst; await sleep(clock, second, signal)) {
        // An outage counts as a change, and so does its end.
        const newest = await auditLog.newest().catch(() => "unknown");
        if (newest !== last) onChange();
        last = newest;
      }
    })();
  }
}
