import { startDaemon } from "../lab/processes.js";

/** A socat from one address to another, in the namespace that `enter` leads to. Unix sockets cross namespaces. */
export async function relay(enter: string[], from: string, to: string) {
  const [program, ...args] = [...enter, "socat", "-d", "-d", `${from},fork,reuseaddr`, to];
  const daemon = startDaemon(program, args);
  await daemon.waitForOutput(/listening on/);
  return daemon;
}
