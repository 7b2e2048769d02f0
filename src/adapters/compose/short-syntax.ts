/** The long forms of what a Compose file can write in one string. */
import { isRecord } from "../../api/index.js";
import type { Mapping } from "./document.js";
import { listOf } from "./merge.js";

/** A command as a shell would split it. */
export function splitWords(line: string): string[] {
  const unquote = (_part: string, double?: string, single?: string, escaped?: string): string =>
    double?.replace(/\\(.)/gs, "$1") ?? single ?? escaped ?? "";
  const words = line.match(/(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s"'\\])+/gs) ?? [];
  return words.map((word) => word.replace(/"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)/gs, unquote));
}

function expandPort(entry: unknown): Mapping[] {
  if (isRecord(entry)) return [{ mode: "ingress", protocol: "tcp", ...entry }];
  const [, host_ip, published = "", first = "", last = first, protocol = "tcp"] =
    /^(?:(?:\[?(.*?)\]?:)?([\d-]*):)?(\d{1,5})(?:-(\d{1,5}))?(?:\/(\w+))?$/.exec(String(entry)) ?? [];
  const ports = Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => ({
    mode: "ingress",
    host_ip,
    target: Number(first) + index,
    published: first === last || !published ? published : Number.parseInt(published, 10) + index,
    protocol: protocol.toLowerCase(),
  }));
  return ports.sort((a, b) => (`${a.target}/` < `${b.target}/` ? -1 : 1));
}

export const expandPorts = (value: unknown): Mapping[] => listOf(value).flatMap(expandPort);

export function expandVolume(entry: unknown): Mapping {
  if (isRecord(entry)) return entry;
  const [source = "", target, modes = ""] = String(entry).split(":");
  const options = modes.split(",");
  if (target === undefined) return { type: "volume", target: source, volume: {} };
  const common = { source, target, read_only: options.includes("ro") };
  if (!/^[./~]/.test(source)) return { ...common, type: "volume", volume: { nocopy: options.includes("nocopy") } };
  const selinux = options.find((option) => /^z$/i.test(option));
  const propagation = options.find((option) => /^r?(private|shared|slave)$/.test(option));
  return { ...common, type: "bind", bind: { selinux, propagation, create_host_path: true } };
}

export function expandDevice(entry: unknown): Mapping {
  if (isRecord(entry)) return entry;
  const [source, target = source, permissions = "rwm"] = String(entry).split(":");
  return { source, target, permissions };
}

export function expandHosts(value: unknown): string[] {
  const pairs = isRecord(value)
    ? Object.entries(value).flatMap(([host, addresses]) => listOf(addresses).map((address) => `${host}=${address}`))
    : listOf(value).map((entry) => (String(entry).includes("=") ? String(entry) : String(entry).replace(":", "=")));
  return pairs.map((pair) => pair.replace(/=\[(.*)\]$/, "=$1")).sort();
}
