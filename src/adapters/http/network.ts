/** DNS, TCP and TLS. */
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { createSecureContext, rootCertificates, type TLSSocket, connect as tlsConnect } from "node:tls";
import { type Clock, codeOf, memoize, second } from "../../api/index.js";
import { withoutBrackets } from "../proxy/index.js";

/** The IP addresses of a name. */
export type Resolve = (name: string) => Promise<string[]>;

/**
 * Connects to one of these IP addresses, and looks nothing up. Every outbound socket comes from this one function.
 */
export type Dial = (addresses: readonly string[], port: number, signal: AbortSignal) => Promise<Socket>;

export interface TlsOptions {
  /** PEM certificates to trust besides the usual ones. */
  ca?: string;
  /** Accepts any certificate, and a redirect to plain HTTP. */
  insecure?: boolean;
}

const dnsCacheTtl = 10 * second;

/**
 * The machine's own resolver. Its look-ups share a few threads, so each name has at most one in progress: otherwise one
 * name whose DNS server is down would hold up all the others.
 */
export function systemResolver(clock: Clock): Resolve {
  const answers = new Map<string, { addresses: Promise<string[]>; expires: number }>();
  return (name) => {
    for (const [key, { expires }] of answers) if (expires <= clock.now()) answers.delete(key);
    const known = answers.get(name);
    if (known) return known.addresses;
    const addresses = lookup(name, { all: true }).then((found) => found.map(({ address }) => address));
    answers.set(name, { addresses, expires: Number.POSITIVE_INFINITY });
    addresses.then(
      () => answers.set(name, { addresses, expires: clock.now() + dnsCacheTtl }),
      () => answers.delete(name),
    );
    return addresses;
  };
}

export const systemDial: Dial = async (addresses, port, signal) => {
  signal.throwIfAborted();
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  // Given a name, Node.js asks `lookup` for the addresses and falls back from one to the next.
  const socket = connect({
    host: "checked.invalid",
    port,
    noDelay: true,
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: second,
    lookup: (_name, _options, answer) => process.nextTick(answer, null, found),
  });
  try {
    await once(socket, "connect", { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
};

// Parsing the usual roots again takes tens of milliseconds.
const secureContextFor = memoize(100, (ca) => createSecureContext({ ca: [...rootCertificates, ca] }));

/** The certificate is checked against the URL's host, not against the address that was dialled. */
export function startTls(socket: Socket, url: URL, { ca, insecure }: TlsOptions): TLSSocket {
  const host = withoutBrackets(url.hostname);
  const secureContext = ca ? secureContextFor(ca) : undefined;
  return tlsConnect({ socket, host, servername: isIP(host) ? "" : host, secureContext, rejectUnauthorized: !insecure });
}

/** Fails with the code EPROTO if the peer does not speak TLS, for which each version of OpenSSL has its own code. */
export async function awaitHandshake(socket: TLSSocket, signal: AbortSignal): Promise<TLSSocket> {
  try {
    await once(socket, "secureConnect", { signal });
    return socket;
  } catch (cause) {
    socket.destroy();
    if (!String(codeOf(cause)).startsWith("ERR_SSL_")) throw cause;
    throw Object.assign(new Error("The TLS handshake failed.", { cause }), { code: "EPROTO" });
  }
}
