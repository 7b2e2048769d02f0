import type { Clock } from "../../api/index.js";
import { sleep } from "../../api/index.js";
import { type Docker, Tail } from "../docker/index.js";

/**
 * Runs a command in a container and returns the end of its output. Undefined on timeout, in which case the command
 * keeps running: an engine cannot kill an exec.
 */
export async function execWithTimeout(
  { docker, clock }: { docker: Docker; clock: Clock },
  containerId: string,
  command: string[],
  limits: { timeout: number; maxBytes: number },
): Promise<{ exitCode: number; output: string } | undefined> {
  const id = await docker.createExec(containerId, command);
  const timedOut = new AbortController();
  const cancel = clock.after(limits.timeout, () => timedOut.abort());
  try {
    const output = await new Tail(limits.maxBytes).read(await docker.startExec(id, timedOut.signal));
    // The engine can close the output a moment before it knows the exit code.
    for (; ; await sleep(clock, 50, timedOut.signal)) {
      const state = await docker.inspectExec(id);
      if (!state?.Running) return { exitCode: state?.ExitCode ?? -1, output };
      timedOut.signal.throwIfAborted();
    }
  } catch (error) {
    if (!timedOut.signal.aborted) throw error;
    return undefined;
  } finally {
    cancel();
  }
}
