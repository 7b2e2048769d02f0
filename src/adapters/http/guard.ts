/** Decides which IP addresses the server may connect to. */
import { BlockList, isIP, isIPv4 } from "node:net";
import { OutboundError } from "./errors.js";
import type { Request } from "./messages.js";

type Scope = "public" | "private" | "forbidden";

interface Rules {
  strict?: boolean;
  namedBy?: Request["namedBy"];
}

/** An IPv4 range is also matched where it is wrapped in IPv6: by NAT64, by 6to4, or in the old compatible form. */
function rangesOf(subnets: string[]): BlockList {
  const ranges = new BlockList();
  for (const subnet of subnets) {
    const [address = "", bits] = subnet.split("/");
    const prefix = Number(bits);
    if (!isIPv4(address)) {
      ranges.addSubnet(address, prefix, "ipv6");
      continue;
    }
    const hex = Buffer.from(address.split(".").map(Number)).toString("hex");
    ranges.addSubnet(address, prefix, "ipv4");
    for (const wrapper of ["::ffff:", "64:ff9b::", "64:ff9b:1::", "::"]) {
      ranges.addSubnet(`${wrapper}${address}`, 96 + prefix, "ipv6");
    }
    ranges.addSubnet(`2002:${hex.slice(0, 4)}:${hex.slice(4)}::`, 16 + prefix, "ipv6");
  }
  return ranges;
}

const linkLocal = ["169.254.0.0/16", "fe80::/10"];
/** The metadata services that are not link-local: Alibaba's, Azure's, Oracle's, and Amazon's and Google's on IPv6. */
const metadata = ["100.100.100.200/32", "168.63.129.16/32", "192.0.0.192/32", "fd00:ec2::/32", "fd20:ce::254/128"];
const notUnicast = ["0.0.0.0/8", "224.0.0.0/3", "ff00::/8"];

const forbidden = rangesOf([...linkLocal, ...metadata, ...notUnicast]);
const loopback6 = rangesOf(["::1/128"]);
const internal = rangesOf([
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "172.16.0.0/12",
  "192.0.0.0/24",
  "192.168.0.0/16",
  "198.18.0.0/15",
  "fc00::/7",
  "fec0::/10",
]);

export function scopeOf(address: string): Scope {
  // Only a link-local address has a zone.
  if (isIP(address) === 0 || address.includes("%")) return "forbidden";
  const family = isIPv4(address) ? "ipv4" : "ipv6";
  // Checked first, since ::1 is also the forbidden 0.0.0.1 in the compatible form.
  if (loopback6.check(address, family)) return "private";
  if (forbidden.check(address, family)) return "forbidden";
  return internal.check(address, family) ? "private" : "public";
}

function scopeOfName(host: string): Scope {
  const name = host.replace(/\.$/, "");
  if (/^(?:metadata|instance-data)(?:\.goog|\..*\.internal)?$/.test(name)) return "forbidden";
  return /^[^.]*$|\.(?:internal|local|localdomain|localhost|lan|home|corp|arpa)$/.test(name) ? "private" : "public";
}

function allowedScopes({ strict, namedBy }: Rules): Scope[] {
  return strict || namedBy?.isPublic ? ["public"] : ["public", "private"];
}

function blockedError(host: string, scope: Scope, { strict }: Rules): OutboundError {
  const why =
    scope !== "private"
      ? "is a link-local, metadata or reserved address, which Sentinel never calls. Use another address"
      : strict
        ? "is a private address, which SENTINEL_OUTBOUND_STRICT forbids. Use a public address, or turn that off"
        : "is a private address, and a public server sent Sentinel there. Name the private server directly";
  return new OutboundError("Blocked", `${host} ${why}.`, { host });
}

/** Those of a host's addresses that may be dialled. Throws if there are none. */
export function requireAllowed(host: string, addresses: string[], rules: Rules): string[] {
  const allowed = addresses.filter((address) => allowedScopes(rules).includes(scopeOf(address)));
  if (allowed.length > 0) return allowed;
  throw blockedError(host, addresses.map(scopeOf).includes("private") ? "private" : "forbidden", rules);
}

/**
 * A proxy looks the name up itself, so all of its addresses must be allowed. Where only the proxy can look names up, the
 * name has to stand in for them. Returns whether the host is public.
 */
export function requireAllowedByProxy(host: string, addresses: string[] | undefined, rules: Rules): boolean {
  const scopes = addresses?.map(scopeOf) ?? [scopeOfName(host)];
  const refused = scopes.find((scope) => !allowedScopes(rules).includes(scope));
  if (refused) throw blockedError(host, refused, rules);
  return scopes.includes("public");
}
