import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { type Clock, second } from "../api/index.js";

/** The IP addresses of a name. */
export type Resolve = (name: string) => Promise<string[]>;

/** Connects to one of these IP addresses, and looks nothing up. */
export type Dial = (addresses: readonly string[], port: number, signal: AbortSignal) => Promise<Socket>;

const rememberFor = 10 * second;

/**
 * The machine's own resolver. Its look-ups share a few threads, so each name has at most one under way: otherwise one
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
      () => answers.set(name, { addresses, expires: clock.now() + rememberFor }),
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
