import { BlockList, isIP, isIPv4 } from "node:net";

export type Reach = "public" | "private" | "forbidden";

/** An IPv4 range is also barred where it is wrapped in IPv6: by NAT64, by 6to4, or in the old compatible form. */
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
const notOneHost = ["0.0.0.0/8", "224.0.0.0/3", "ff00::/8"];

const forbidden = rangesOf([...linkLocal, ...metadata, ...notOneHost]);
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

export function reachOf(address: string): Reach {
  // Only a link-local address has a zone.
  if (isIP(address) === 0 || address.includes("%")) return "forbidden";
  const family = isIPv4(address) ? "ipv4" : "ipv6";
  // It would pass for 0.0.0.1 in the compatible form.
  if (loopback6.check(address, family)) return "private";
  if (forbidden.check(address, family)) return "forbidden";
  return internal.check(address, family) ? "private" : "public";
}
