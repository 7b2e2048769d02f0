/** Turns a ContainerUpdate and the policies of its containers into the message for the agent. */
import { Container, type ContainerUpdate, type Move, movesOf, stackNameOf } from "../../api/index.js";
import { containersByHost, findContainer, findPolicy, getTarget } from "../../client/runtime/listers.js";
import { feature, Probe as ProbeMessage, toDuration, UpdateContainerRequest } from "../../proto/index.js";
import type { EffectivePolicy, Hook, Probe } from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { GatewayContext } from "../context.js";
import { probationLength } from "./probation.js";

function toProbeMessage({ http, tcp, exec, ...timing }: Probe): ProbeMessage {
  const headers = Object.fromEntries((http?.httpHeaders ?? []).map(({ name, value }) => [name, value]));
  const action: ProbeMessage["action"] = http
    ? { $case: "http", value: { port: http.port, path: http.path ?? "/", https: http.scheme === "HTTPS", headers } }
    : tcp
      ? { $case: "tcp", value: tcp }
      : exec && { $case: "exec", value: exec };
  return ProbeMessage.create({ ...timing, action });
}

function toHookMessage(hook: Hook | undefined): UpdateContainerRequest["preUpdate"] {
  return hook && { command: hook.command, timeout: toDuration(hook.timeout) };
}

/** What each container of a stack has for itself. */
async function describeMove(
  context: GatewayContext,
  agent: AgentState,
  { spec: { host, action } }: ContainerUpdate,
  move: Move,
): Promise<UpdateContainerRequest> {
  const policy = findPolicy(context, host, move.container);
  return UpdateContainerRequest.create({
    containerName: move.container,
    targetImage: move.image,
    targetDigest: move.digest,
    expectedImage: move.fromImage,
    ignorePorts: policy?.ports === false,
    // Probes may have been written for the new release, and must not block a rollback.
    probes: action === "Update" ? policy?.probes.map(toProbeMessage) : [],
    // With an older agent, a hook that fails in the broken release would block the rollback.
    preUpdate:
      action === "Rollback" && !agent.supports(feature.probation) ? undefined : toHookMessage(policy?.preUpdate),
    postUpdate: toHookMessage(policy?.postUpdate),
    stopSignal: policy?.stopSignal,
    hardening: policy?.hardening,
    writeBack: policy?.writeComposeFile,
    credentials: agent.supports(feature.rollback) ? await context.pullCredentials(move.image) : undefined,
  });
}

/** With `together: Project`, the data of the whole project belongs to the release. */
function listProject(context: GatewayContext, { spec }: ContainerUpdate, policies: EffectivePolicy[]): string[] {
  const stack = stackNameOf(findContainer(context, spec.host, spec.container)?.status.labels);
  if (!stack || !policies.some(({ together }) => together === "Project")) return [];
  return context
    .cache(Container)
    .by(containersByHost, spec.host)
    .filter((each) => stackNameOf(each.status.labels) === stack && getTarget(context, each)?.policy.together !== "None")
    .map((each) => each.spec.name);
}

/** Where the members' policies differ, the choice that keeps the most wins, within the smallest limit on size. */
function describeData(
  context: GatewayContext,
  update: ContainerUpdate,
  policies: EffectivePolicy[],
): UpdateContainerRequest["data"] {
  const all = policies.flatMap(({ data }) => data ?? []);
  if (all.length === 0 && !update.spec.restoreData) return undefined;
  const limits = all.flatMap(({ maxSize }) => maxSize ?? []);
  const restore = (["Never", "OnFailure", "Always"] as const).find((mode) =>
    all.some((data) => data.restoreOnRollback === mode),
  );
  return {
    exclude: [...new Set(all.flatMap(({ exclude }) => exclude))],
    maxSize: limits.length > 0 ? Math.min(...limits) : 0,
    retention: all.length > 0 ? toDuration(Math.max(...all.map(({ retention }) => retention))) : undefined,
    containers: listProject(context, update, policies),
    restore: update.spec.restoreData ? "Required" : (restore ?? "Never"),
  };
}

/** A stack gets the longest of its members' times. */
export async function buildRequest(
  context: GatewayContext,
  agent: AgentState,
  update: ContainerUpdate,
): Promise<UpdateContainerRequest> {
  const { spec } = update;
  const moves = movesOf(update);
  const policies = moves.flatMap(({ container }) => findPolicy(context, spec.host, container) ?? []);
  const [first, ...members] = await Promise.all(moves.map((move) => describeMove(context, agent, update, move)));
  const longest = (field: "gracePeriod" | "healthTimeout"): UpdateContainerRequest["gracePeriod"] =>
    policies.length > 0 ? toDuration(Math.max(...policies.map((policy) => policy[field]))) : undefined;
  const probations = (policies.length > 0 ? policies : [undefined]).map((policy) =>
    probationLength(context, update, policy),
  );
  return UpdateContainerRequest.create({
    ...first,
    members,
    gracePeriod: longest("gracePeriod"),
    healthTimeout: longest("healthTimeout"),
    probation: toDuration(Math.max(...probations)),
    startFirst: policies[0]?.startFirst,
    imageCleanup: policies[0]?.imageCleanup,
    data: spec.action === "Pull" ? undefined : describeData(context, update, policies),
    pullOnly: spec.action === "Pull",
    restorePrevious: spec.action === "Rollback",
  });
}

/** What the request needs and the agent would ignore. It completes "Its agent cannot". */
export function findUnsupported(agent: AgentState, request: UpdateContainerRequest): string | undefined {
  const isUpdate = !request.pullOnly && !request.restorePrevious;
  const needs: [needed: unknown, feature: string, what: string][] = [
    [request.members.length > 0, feature.stacks, "update a stack as one"],
    [request.data?.restore === "Required", feature.snapshots, "restore a snapshot"],
    [isUpdate && request.data, feature.snapshots, "take the snapshot that the policy asks for"],
    [isUpdate && request.writeBack, feature.writeBack, "make the write-back that the policy asks for"],
    [isUpdate && request.hardening, feature.hardening, "apply the hardening that the policy asks for"],
    [isUpdate && request.probes.length > 0, feature.probes, "run the probes that the policy asks for"],
  ];
  return needs.find(([needed, name]) => needed && !agent.supports(name))?.[2];
}
