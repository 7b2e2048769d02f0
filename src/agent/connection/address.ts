import { isIPv6 } from "node:net";
import { type HttpProxy, readProxies } from "../../adapters/proxy/index.js";
import { UserError } from "../../api/index.js";

export interface Address {
  /** A name or an IP address, with no brackets. */
  host: string;
  /** host:port, as gRPC and messages take it. */
  text: string;
}

const defaultPort = 9443;

function parseAddress(written: string): Address {
  const trimmed = written.trim();
  const [, bracketed, plain, port = defaultPort] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(isIPv6(trimmed) ? `[${trimmed}]` : trimmed) ?? [];
  const host = bracketed ?? plain;
  if (!host || (bracketed && !isIPv6(bracketed)) || Number(port) < 1 || Number(port) > 65_535) {
    throw new UserError(
      `${JSON.stringify(written)} is not the address of a server. Set SENTINEL_SERVER_ADDR to host:port with no scheme, such as 10.0.0.10:${defaultPort}.`,
    );
  }
  return { host, text: `${bracketed ? `[${host}]` : host}:${port}` };
}

/** One address, or several with commas between them. */
export function parseAddresses(written: string): [Address, ...Address[]] {
  const [first = written, ...rest] = written.split(",").filter((each) => each.trim());
  return [parseAddress(first), ...rest.map(parseAddress)];
}

/** gRPC's own variables come first, and a stream takes `http_proxy` if there is no other, as in any gRPC client. */
export function proxyTo({ text }: Address, env: NodeJS.ProcessEnv): HttpProxy | undefined {
  const HTTPS_PROXY = env.grpc_proxy || env.HTTPS_PROXY || env.https_proxy || env.http_proxy;
  const NO_PROXY = env.no_grpc_proxy || env.NO_PROXY || env.no_proxy;
  const url = `https://${text}`;
  return URL.canParse(url) ? readProxies({ HTTPS_PROXY, NO_PROXY }).proxyFor(new URL(url)) : undefined;
}
