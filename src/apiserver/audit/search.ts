import { ApiError, type AuditEntry, auditOutcomes, kinds, tryParseDuration } from "../../api/index.js";
import type { Caller } from "../../auth/index.js";
import { type Call, queryParameter } from "../http/route.js";

type Lookup = (name: string) => string | undefined;

/** A time, or a duration that counts back from now. */
function instant(parameter: Lookup, name: string, now: number): number | undefined {
  const text = parameter(name);
  if (!text) return undefined;
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : now - (tryParseDuration(text) ?? Number.NaN);
  if (!Number.isNaN(time)) return time;
  throw new ApiError("BadRequest", `${name} must be a time such as 2030-01-31T12:00:00Z, or a duration such as 24h.`);
}

function filterOf(parameter: Lookup, now: number): (entry: AuditEntry) => boolean {
  const [user, action, address, outcome, target, text] = ["user", "action", "address", "outcome", "target", "q"].map(
    parameter,
  );
  if (outcome && !auditOutcomes.some((each) => each === outcome))
    throw new ApiError("BadRequest", `outcome must be one of ${auditOutcomes.join(", ")}.`);
  const [since = 0, until = Number.POSITIVE_INFINITY] = ["since", "until"].map((name) => instant(parameter, name, now));
  const sought = text?.toLowerCase();
  return (entry) =>
    (!user || entry.user === user) &&
    (!action || entry.action === action) &&
    (!address || entry.address === address) &&
    (!outcome || entry.outcome === outcome) &&
    (!target || `${entry.target}/`.startsWith(`${target}/`)) &&
    Date.parse(entry.time) >= since &&
    Date.parse(entry.time) < until &&
    (!sought || Object.values(entry).join("\n").toLowerCase().includes(sought));
}

/** Without users.manage: one's own entries, and with no address those about kinds that one may read. */
function shownTo(caller: Caller, entry: AuditEntry): AuditEntry | undefined {
  if (caller.can("users.manage") || entry.user === caller.username) return entry;
  const kind = kinds.find(({ plural }) => `${entry.target}/`.startsWith(`${plural}/`));
  return kind && caller.can(kind.readPermission) ? { ...entry, address: undefined } : undefined;
}

/** Where a search starts, and what the caller is shown of an entry that matches it. Refuses bad parameters. */
export function auditSieve(
  parameter: Lookup,
  caller: Caller,
  now: number,
): { before?: string; sift(entry: AuditEntry): AuditEntry | undefined } {
  const wanted = filterOf(parameter, now);
  const before = parameter("before");
  if (before && !/^[1-9]\d{0,14}-\d{1,9}$/.test(before))
    throw new ApiError("BadRequest", "before must be the id of an entry.");
  return {
    before,
    sift(entry) {
      // Filtered after the hiding, so that a search cannot probe what is hidden.
      const shown = shownTo(caller, entry);
      return shown && wanted(shown) ? shown : undefined;
    },
  };
}

/** The entries that the request asks for and its caller may see, newest first. Bad parameters are refused at once. */
export function searchAudit({ request, objects, auditLog, clock }: Call): AsyncIterable<AuditEntry> {
  const { before, sift } = auditSieve((name) => queryParameter(request, name), objects.caller, clock.now());
  return (async function* () {
    for await (const entry of auditLog.entries(before)) {
      const shown = sift(entry);
      if (shown) yield shown;
    }
  })();
}
