/** HTTP, TCP and exec probes, with the meaning that Kubernetes gives them. */
import { createHash } from "node:crypto";
import { formatDuration, second } from "../../api/index.js";
import type { HttpProbe, Probe } from "../../proto/index.js";
import { findContainer, type Inspection, isRefusal, parseContainerMode } from "../docker/index.js";
import type { CheckResult, HealthContext } from "./context.js";
import { execWithTimeout } from "./exec.js";
import { exposedPortsOf } from "./ports.js";

/** An engine takes a while to start any command, which is not the command's fault. */
const execOverhead = second;

/** Prints "ok" or what went wrong. It reads no body and follows no redirect, so it reaches that one address. */
const connect = `
const { host, port, http, timeout } = JSON.parse(process.env.ARGUMENT);
const end = (answer) => process.stdout.write(answer, () => process.exit());
setTimeout(() => end("no answer in time"), timeout);
const attempt = http
  ? require(http.https ? "https" : "http").get(
      { host, port, path: http.path || "/", headers: { "User-Agent": "sentinel-probe", ...http.headers }, rejectUnauthorized: false },
      ({ statusCode }) => end(statusCode >= 200 && statusCode < 400 ? "ok" : "status " + statusCode))
  : require("net").connect({ host, port }, () => end("ok"));
attempt.on("error", (error) => end(error.code || "an invalid answer"));`;

export function timingOf(probe: Probe): { delay: number; period: number; timeout: number; threshold: number } {
  return {
    delay: probe.initialDelaySeconds * second,
    period: (probe.periodSeconds || 10) * second,
    timeout: (probe.timeoutSeconds || 1) * second,
    threshold: probe.failureThreshold || 3,
  };
}

/** It leaves out a query and a command's arguments, which may hold a secret. */
export function describeProbe({ action }: Probe): string {
  switch (action?.$case) {
    case "http":
      return `HTTP probe of ${action.value.path.replace(/\?.*/s, "") || "/"} on port ${action.value.port}`;
    case "tcp":
      return `TCP probe of port ${action.value.port}`;
    default:
      return "exec probe";
  }
}

/** Identifies a probe by its action, whatever its timing. */
export function probeKey({ action }: Probe): string {
  return createHash("sha256")
    .update(JSON.stringify(action ?? null))
    .digest("hex")
    .slice(0, 16);
}

function networkOwner(container: Inspection, all: readonly Inspection[]): Inspection {
  return findContainer(parseContainerMode(container.HostConfig.NetworkMode) ?? "", all) ?? container;
}

/** Why this probe must not be run against this container. */
function findProbeProblem(probe: Probe, container: Inspection, all: readonly Inspection[]): string | undefined {
  const { action } = probe;
  if (!action) return "this agent does not know that kind of probe. Upgrade the agent";
  if (action.$case === "exec" || networkOwner(container, all).HostConfig.NetworkMode !== "host") return undefined;
  const { port } = action.value;
  if (exposedPortsOf(container, []).includes(port)) return undefined;
  return `it is on the host's network, where port ${port} may be another program's. Expose that port, or use an exec probe`;
}

async function probeNetwork(
  { namespaces, inventory }: HealthContext,
  container: Inspection,
  target: { port: number; http?: HttpProbe; timeout: number },
): Promise<CheckResult> {
  const owner = networkOwner(container, inventory.containers);
  // As in Kubernetes, the probe uses the container's own address, so a program that listens only on loopback fails.
  const address = Object.values(owner.NetworkSettings.Networks)
    .map(({ IPAddress, GlobalIPv6Address }) => IPAddress || GlobalIPv6Address)
    .find(Boolean);
  const argument = JSON.stringify({ ...target, host: address ?? "127.0.0.1" });
  const script = { source: connect, argument, timeout: target.timeout };
  const reachable = address !== undefined || owner.HostConfig.NetworkMode === "host";
  const answer =
    (await namespaces.runInside(container, script)) ??
    (reachable ? await namespaces.runOnEngineNetwork(container, script) : undefined);
  if (answer === "ok") return { status: "passed" };
  if (answer) return { status: "failed", message: answer.slice(0, 100) };
  const remedy = "Run the agent on the engine's machine or in a container of it, or use an exec probe";
  return { status: "unknown", message: `the agent has no way into its network. ${remedy}` };
}

export async function probeCommand(
  context: HealthContext,
  { Id }: Inspection,
  command: string[],
  timeout: number,
): Promise<CheckResult> {
  try {
    const result = await execWithTimeout(context, Id, command, { timeout: timeout + execOverhead, maxBytes: 1 });
    if (result?.exitCode === 0) return { status: "passed" };
    return {
      status: "failed",
      message: result ? `exit code ${result.exitCode}` : `no end within ${formatDuration(timeout)}`,
    };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    // Docker gives an exit code for a program that the image lacks, and Podman refuses.
    const missing = /executable file|no such file/i.test(error.message);
    return { status: missing ? "failed" : "unknown", message: error.message.replace(/\.$/, "") };
  }
}

export async function runProbe(context: HealthContext, container: Inspection, probe: Probe): Promise<CheckResult> {
  const { action } = probe;
  const { timeout } = timingOf(probe);
  const problem = findProbeProblem(probe, container, context.inventory.containers);
  const result: CheckResult =
    problem || !action
      ? { status: "unknown", message: problem ?? "" }
      : action.$case === "exec"
        ? await probeCommand(context, container, action.value.command, timeout)
        : await probeNetwork(context, container, {
            port: action.value.port,
            http: action.$case === "http" ? action.value : undefined,
            timeout,
          });
  if (result.status === "passed") return result;
  const verb = result.status === "failed" ? "fails its" : "cannot be given its";
  return { status: result.status, message: `${verb} ${describeProbe(probe)}: ${result.message}` };
}
