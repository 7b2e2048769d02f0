import { isIPv6 } from "node:net";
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

export function isLoopback({ host }: Address): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}
