import { ApiError, ContainerUpdate } from "../../../api/index.js";
import { finishTimeOf, hasFailedProbation, isActive } from "../../../rollout/index.js";
import { type Call, queryParameter } from "../../http/route.js";
import { Hosts } from "./fleet.js";

const nanosPerMilli = 1_000_000;

export function outcomeOf(update: ContainerUpdate): string {
  const { spec, status } = update;
  if (status.phase === "Succeeded" && hasFailedProbation(update)) return "failed";
  if (status.phase === "Succeeded") return { Update: "success", Pull: "pull_only", Rollback: "rollback" }[spec.action];
  return status.phase === "RolledBack" ? "rollback" : status.phase.toLowerCase();
}

/** Clients page by this time, so the uid fills the digits below a millisecond and no two entries share one. */
function historyTimestamp(update: ContainerUpdate): string {
  const nanos = Number.parseInt(update.metadata.uid.slice(0, 8), 16) % nanosPerMilli;
  return new Date(finishTimeOf(update)).toISOString().replace("Z", `${String(nanos).padStart(6, "0")}Z`);
}

/** In the form of `historyTimestamp`, so that the two compare as text. */
function parseCursor(text: string): string {
  // An unescaped + in a query arrives as a space.
  const [, seconds, fraction = "", zone = ""] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[-+ ]\d\d:\d\d)$/.exec(text) ?? [];
  const instant = Date.parse(`${seconds}${zone.replace(" ", "+")}`);
  if (Number.isNaN(instant)) throw new ApiError("BadRequest", "before must be a time such as 2026-01-31T08:00:00Z.");
  return new Date(instant).toISOString().replace("000Z", `${fraction.padEnd(9, "0")}Z`);
}

export async function listHistory(call: Call): Promise<object[]> {
  const requested = Number(queryParameter(call.request, "limit"));
  const limit = Number.isInteger(requested) && requested >= 1 && requested <= 200 ? requested : 50;
  const before = queryParameter(call.request, "before");
  const cursor = before && parseCursor(before);
  const hosts = await Hosts.of(call);
  return (await call.objects.list(ContainerUpdate)).items
    .flatMap((update) => (isActive(update) ? [] : { update, timestamp: historyTimestamp(update) }))
    .filter(({ timestamp }) => !cursor || timestamp < cursor)
    .sort((a, b) => (a.timestamp < b.timestamp ? 1 : -1))
    .slice(0, limit)
    .map(({ update, timestamp }) => {
      const { spec, status } = update;
      return {
        timestamp,
        container_name: spec.container,
        old_image: spec.fromImage ?? "",
        old_digest: spec.fromDigest ?? "",
        new_image: spec.image,
        new_digest: status.digest ?? spec.digest,
        outcome: outcomeOf(update),
        duration: status.startedAt ? (finishTimeOf(update) - Date.parse(status.startedAt)) * nanosPerMilli : 0,
        error: status.phase === "Succeeded" && !hasFailedProbation(update) ? undefined : status.message,
        probation: status.probation?.phase,
        ...hosts.fields(spec.host),
      };
    });
}
