import { ApiError, type AuditEntry, auditOutcomes, kinds, tryParseDuration } from "../../api/index.js";
import type { Caller } from "../caller.js";
import { type Call, queryParameter } from "../http/route.js";

type ParameterLookup = (name: string) => string | undefined;

/** A time, or a duration that counts back from now. */
function parseTime(parameter: ParameterLookup, name: string, now: number): number | undefined {
  const text = parameter(name);
  if (!text) return undefined;
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : now - (tryParseDuration(text) ?? Number.NaN);
  if (!Number.isNaN(time)) return time;
  throw new ApiError("BadRequest", `${name} must be a time such as 2030-01-31T12:00:00Z, or a duration such as 24h.`);
}

function compileFilter(parameter: ParameterLookup, now: number): (entry: AuditEntry) => boolean {
  const [user, action, address, outcome, target, text] = ["user", "action", "address", "outcome", "target", "q"].map(
    parameter,
  );
  if (outcome && !auditOutcomes.some((each) => each === outcome))
    throw new ApiError("BadRequest", `outcome must be one of ${auditOutcomes.join(", ")}.`);
  const [since = 0, until = Number.POSITIVE_INFINITY] = ["since", "until"].map((name) =>
    parseTime(parameter, name, now),
  );
  const needle = text?.toLowerCase();
  return (entry) =>
    (!user || entry.user === user) &&
    (!action || entry.action === action) &&
    (!address || entry.address === address) &&
    (!outcome || entry.outcome === outcome) &&
    (!target || `${entry.target}/`.startsWith(`${target}/`)) &&
    Date.parse(entry.time) >= since &&
    Date.parse(entry.time) < until &&
    (!needle || Object.values(entry).join("\n").toLowerCase().includes(needle));
}

/** Without users.manage, callers see their own entries, and those about kinds that they may read, minus the address. */
function redactFor(caller: Caller, entry: AuditEntry): AuditEntry | undefined {
  if (caller.can("users.manage") || entry.user === caller.username) return entry;
  const kind = kinds.find(({ plural }) => `${entry.target}/`.startsWith(`${plural}/`));
  return kind && caller.can(kind.readPermission) ? { ...entry, address: undefined } : undefined;
}

/** Returns where a search starts, and a function that redacts or drops each entry. Throws on bad parameters. */
export function parseAuditQuery(
  parameter: ParameterLookup,
  caller: Caller,
  now: number,
): { before?: string; select(entry: AuditEntry): AuditEntry | undefined } {
  const matches = compileFilter(parameter, now);
  const before = parameter("before");
  if (before && !/^[1-9]\d{0,14}-\d{1,9}$/.test(before))
    throw new ApiError("BadRequest", "before must be the id of an entry.");
  return {
    before,
    select(entry) {
      // Filtered after redaction, so that a search cannot probe what is hidden.
      const visible = redactFor(caller, entry);
      return visible && matches(visible) ? visible : undefined;
    },
  };
}

/** The entries that the request asks for and its caller may see, newest first. Bad parameters are refused at once. */
export function searchAudit({ request, objects, auditLog, clock }: Call): AsyncIterable<AuditEntry> {
  const { before, select } = parseAuditQuery((name) => queryParameter(request, name), objects.caller, clock.now());
  return (async function* () {
    for await (const entry of auditLog.entries(before)) {
      const visible = select(entry);
      if (visible) yield visible;
    }
  })();
}
