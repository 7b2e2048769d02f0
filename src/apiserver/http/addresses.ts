import { isIPv6 } from "node:net";
import type { Request } from "express";

/** The client's IP address, as reported by the trusted proxies. */
export function clientAddress({ ip }: Request): string | undefined {
  return ip?.replace(/^::ffff:(?=\d+\.)/, "");
}

/**
 * The key for rate limits: an IPv4 address, or the /64 of an IPv6 one, since a client has that many to choose from.
 */
export function clientNetwork(address = ""): string {
  if (!isIPv6(address)) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(":");
}
