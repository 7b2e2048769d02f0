import { BlockList, isIP, isIPv4 } from "node:net";
import { networkInterfaces } from "node:os";
import { domainToASCII } from "node:url";
import { UserError } from "../../api/index.js";
import * as der from "./der.js";

function privateAddresses(): string[] {
  const ranges = new BlockList();
  ranges.addSubnet("10.0.0.0", 8);
  ranges.addSubnet("172.16.0.0", 12);
  ranges.addSubnet("192.168.0.0", 16);
  ranges.addSubnet("fc00::", 7, "ipv6");
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .map(({ address }) => address)
    .filter((address) => ranges.check(address, isIPv4(address) ? "ipv4" : "ipv6"));
}

/** A name or address as a certificate holds it. People often write a port too, which a certificate has no place for. */
function canonical(text: string): string {
  const trimmed = text.trim();
  const host = isIP(trimmed) ? trimmed : trimmed.replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1");
  if (isIPv4(host)) return host;
  if (isIP(host) && !host.includes("%")) return new URL(`https://[${host}]`).hostname.slice(1, -1);
  const name = /[/?#\\]/.test(host) ? "" : domainToASCII(host).replace(/\.$/, "");
  if (name.length <= 253 && !isIP(name) && /^(\*\.)?[\w-]{1,63}(\.[\w-]{1,63})*$/.test(name)) return name;
  throw new UserError(
    `${JSON.stringify(text)} cannot go in the server's certificate. In SENTINEL_CLUSTER_ADVERTISE, list host names or IP addresses, such as sentinel.example.com,100.64.0.5.`,
  );
}

/** Every name by which agents and clients may reach this server. */
export function serverNames(advertise: string[]): string[] {
  const named = advertise.filter((name) => name.trim() !== "");
  return [...new Set(["localhost", "127.0.0.1", "::1", ...privateAddresses(), ...named].map(canonical))];
}

/** For the form that `canonical` returns, which has hex groups only. */
function ipv6Bytes(address: string): Buffer {
  const [head = [], tail = []] = address.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, "0")).join(""), "hex");
}

/** One entry of a subjectAltName. */
export function generalName(text: string): der.Node {
  const name = canonical(text);
  if (!isIP(name)) return der.tagged(2, Buffer.from(name));
  return der.tagged(7, isIPv4(name) ? Uint8Array.from(name.split("."), Number) : ipv6Bytes(name));
}
