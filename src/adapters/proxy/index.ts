/** Reads HTTPS_PROXY, HTTP_PROXY and NO_PROXY as Docker and kubectl do. The agent uses this too. */
import { BlockList, isIP } from "node:net";
import { unescape as decode } from "node:querystring";
import { unquote } from "../../api/index.js";

export interface HttpProxy {
  /** An IPv6 address is in brackets. */
  hostname: string;
  port: number;
  /** `user:password`. */
  login?: string;
}

/** Undefined for a direct connection. */
export type ProxyFor = (url: URL) => HttpProxy | undefined;

type Environment = Readonly<Record<string, string | undefined>>;

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, "$1");
export const portOf = (url: URL): number => Number(url.port || (url.protocol === "https:" ? 443 : 80));

function readVariable(env: Environment, name: string): string {
  return unquote(env[name] || env[name.toLowerCase()]);
}

function parseProxy(text: string): HttpProxy | undefined {
  const full = text.includes("://") ? text : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url?.protocol !== "http:" || url.pathname !== "/") return undefined;
  const login = url.username ? decode(`${url.username}:${url.password}`) : undefined;
  return { hostname: url.hostname, port: portOf(url), login };
}

function isInRange(host: string, address: string, bits: string | undefined): boolean {
  const [family, maxBits] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  if (isIP(host) !== isIP(address) || Number(bits ?? 0) > maxBits) return false;
  const range = new BlockList();
  range.addSubnet(address, Number(bits ?? maxBits), family);
  return range.check(host, family);
}

/** An entry of NO_PROXY is `*`, a CIDR range, or an address or a domain with an optional port. */
function matchesEntry(entry: string, url: URL): boolean {
  const host = withoutBrackets(url.hostname).replace(/\.$/, "");
  const [, target = entry, port] = isIP(entry) ? [] : (/^([^/]*):(\d+)$/.exec(entry) ?? []);
  if (port && Number(port) !== portOf(url)) return false;
  const [, address = "", bits] = /^([^/]*)(?:\/(\d+))?$/.exec(withoutBrackets(target)) ?? [];
  if (isIP(address)) return isInRange(host, address, bits);
  return target === "*" || `.${host}`.endsWith(`.${target.replace(/^\*?\.|\.$/g, "")}`);
}

const loopback = ["localhost", "127.0.0.0/8", "::1"];

/** `problems` never quote a value, which may hold a password. */
export function readProxies(env: Environment): { proxyFor: ProxyFor; problems: string[] } {
  const problems: string[] = [];
  const [https, http] = ["HTTPS_PROXY", "HTTP_PROXY"].map((name) => {
    const text = readVariable(env, name);
    const proxy = text ? parseProxy(text) : undefined;
    if (text && !proxy) problems.push(`${name} is ignored. Give a URL such as http://user:password@proxy:3128.`);
    return proxy;
  });
  const direct = [
    ...loopback,
    ...readVariable(env, "NO_PROXY")
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean),
  ];
  const proxyFor: ProxyFor = (url) => {
    const proxy = url.protocol === "https:" ? https : http;
    return proxy && !direct.some((entry) => matchesEntry(entry, url)) ? proxy : undefined;
  };
  return { proxyFor, problems };
}
