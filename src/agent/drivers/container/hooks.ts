import { formatDuration, sleep } from "../../api/index.js";
import { fromDuration, type HookResult } from "../../proto/index.js";
import { isRefusal, Tail } from "../docker/index.js";
import { type Run, warn } from "./run.js";

type Ending = Pick<HookResult, "exitCode" | "error">;

async function execute(
  run: Run,
  containerId: string,
  command: string[],
  timeout: number,
  output: Tail,
): Promise<Ending> {
  const { docker, entry, journal, clock, signal } = run;
  const earlier = entry.exec && (await docker.inspectExec(entry.exec.id));
  const begun = earlier !== undefined && (earlier.Running || typeof earlier.ExitCode === "number");
  const exec = (begun && entry.exec) || { id: await docker.createExec(containerId, command), startedAt: clock.now() };
  entry.exec = exec;
  await journal.save(entry);

  const late = new AbortController();
  const cancel = clock.after(exec.startedAt + (timeout || Number.POSITIVE_INFINITY) - clock.now(), () => late.abort());
  try {
    if (!begun) {
      await docker
        .startExec(exec.id, late.signal)
        .then((chunks) => output.read(chunks))
        .catch((error: unknown) => {
          if (!late.signal.aborted) throw error;
        });
    }
    for (;;) {
      const state = await docker.inspectExec(exec.id);
      if (!state) return { exitCode: -1, error: "was lost, as its container stopped" };
      if (!state.Running && typeof state.ExitCode === "number") {
        return { exitCode: state.ExitCode, error: state.ExitCode === 0 ? "" : `exited with ${state.ExitCode}` };
      }
      if (late.signal.aborted) {
        return { exitCode: -1, error: `did not end within ${formatDuration(timeout)}, and may still be running` };
      }
      await sleep(clock, 100, signal);
    }
  } finally {
    cancel();
  }
}

/** Runs the request's hook for a phase, once. Undefined if there is none to run. `error` is set unless it exited with 0. */
export async function runHook(
  run: Run,
  phase: "pre-update" | "post-update",
  containerId: string,
): Promise<HookResult | undefined> {
  const { request, result, requestId } = run.entry;
  const hook = phase === "pre-update" ? request.preUpdate : request.postUpdate;
  const finished = result.hooks.find((other) => other.phase === phase);
  if (finished || request.skipHooks || !hook?.command.length) return finished;
  if ((await run.docker.inspect(containerId))?.State.Status !== "running") {
    warn(run, "HookNotRun", `The ${phase} hook did not run, because the container is not running.`);
    return undefined;
  }
  const output = new Tail(4096);
  const timeout = hook.timeout ? fromDuration(hook.timeout) : 0;
  const ending = await execute(run, containerId, hook.command, timeout, output).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    return { exitCode: -1, error: `could not start: ${error.message}` };
  });
  const report = { requestId, containerName: request.containerName, phase, output: output.text, ...ending };
  result.hooks.push(report);
  run.entry.exec = undefined;
  return report;
}
