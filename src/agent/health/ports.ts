/** Which TCP ports a container listens on, read from the kernel's tables. No traffic is sent. */
import { second } from "../../api/index.js";
import { findContainer, type Inspection, ignoreRefusal, parseContainerMode } from "../docker/index.js";
import type { CheckResult, HealthContext } from "./context.js";
import { execWithTimeout } from "./exec.js";

const timeout = 10 * second;
const maxTableBytes = 16 * 1024 * 1024;
const listening = /^\s*\d+: ([\dA-F]+):([\dA-F]{4}) [\dA-F]+:[\dA-F]{4} 0A /gm;
/** 127.0.0.0/8, also as an IPv4-mapped address, and ::1, as a little-endian kernel writes them. */
const loopback = /^(0{16}FFFF0000)?.{6}7F$|^0{24}01000000$/;

const printTables = `
const { existsSync, readFileSync } = require("fs");
const lines = ["tcp", "tcp6"].flatMap((f) => existsSync("/proc/net/" + f) ? readFileSync("/proc/net/" + f, "utf8").split("\\n") : []);
console.log(lines.filter((line) => / 0A |local_address/.test(line)).join("\\n"));`;

/** Tries /proc, then the image's own cat, then the agent's own Node.js in the container's namespace. */
async function readTables(context: HealthContext, container: Inspection): Promise<string | undefined> {
  const { namespaces } = context;
  const direct = await namespaces.read(container, "tcp");
  if (direct) return direct + ((await namespaces.read(container, "tcp6")) ?? "");

  const command = ["cat", "/proc/net/tcp", "/proc/net/tcp6"];
  const result = await execWithTimeout(context, container.Id, command, { timeout, maxBytes: maxTableBytes }).catch(
    ignoreRefusal,
  );
  // Its exit code says nothing, since a kernel without IPv6 has no second table.
  if (result?.output.includes("local_address")) return result.output;
  return namespaces.runInside(container, { source: printTables, argument: "", timeout });
}

/** Those that something outside the container could connect to. Undefined if there is no way to find out. */
export async function readListeningPorts(context: HealthContext, container: Inspection): Promise<number[] | undefined> {
  const tables = await readTables(context, container);
  return tables === undefined ? undefined : parseListeningPorts(tables, container.HostConfig.NetworkMode === "host");
}

/** Parses /proc/net/tcp and /proc/net/tcp6. */
export function parseListeningPorts(tables: string, includeLoopback: boolean): number[] {
  const sockets = [...tables.matchAll(listening)].filter(
    ([, address = ""]) => includeLoopback || !loopback.test(address),
  );
  return [...new Set(sockets.map(([, , port = ""]) => Number.parseInt(port, 16)))].sort((a, b) => a - b);
}

/** The TCP ports that it exposes or publishes, and those published for it by the container whose network it uses. */
export function exposedPortsOf(container: Inspection, all: readonly Inspection[]): number[] {
  const owner = findContainer(parseContainerMode(container.HostConfig.NetworkMode) ?? "", all);
  const keys = [container.Config.ExposedPorts, container.HostConfig.PortBindings, owner?.HostConfig.PortBindings];
  return keys
    .flatMap((ports) => Object.keys(ports ?? {}).flatMap((key) => /^(\d+)(\/tcp)?$/.exec(key)?.[1] ?? []))
    .map(Number);
}

/** Whether it listens on each of these ports that it still exposes or publishes. */
export async function checkPorts(
  context: HealthContext,
  container: Inspection,
  before: readonly number[],
): Promise<CheckResult> {
  const exposed = exposedPortsOf(container, context.inventory.containers);
  const required = before.filter((port) => exposed.includes(port));
  if (required.length === 0) return { status: "passed" };
  const now = await readListeningPorts(context, container);
  if (!now) return { status: "unknown", message: "does not show which ports it listens on" };
  const missing = required.filter((port) => !now.includes(port));
  if (missing.length === 0) return { status: "passed" };
  const ports = `${missing.length === 1 ? "port" : "ports"} ${missing.slice(0, 20).join(", ")}`;
  return { status: "failed", message: `does not listen on ${ports}, as the release before it did` };
}
