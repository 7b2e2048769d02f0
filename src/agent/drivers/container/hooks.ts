import { formatDuration, second, sleep } from "../../../api/index.js";
import { fromDuration, type HookResult, type UpdateContainerRequest } from "../../../proto/index.js";
import { isRefusal, Tail } from "../../docker/index.js";
import { warn } from "../../update/index.js";
import type { Run } from "./run.js";

/** Caps a hook during a rollback, since the service may be down until that ends. */
const maxRollbackHookTime = 30 * second;

type ExecOutcome = Pick<HookResult, "exitCode" | "error">;

async function execute(
  run: Run,
  containerId: string,
  command: string[],
  timeout: number,
  output: Tail,
): Promise<ExecOutcome> {
  const { docker, entry, journal, clock, signal } = run;
  const earlier = entry.exec && (await docker.inspectExec(entry.exec.id));
  const started = earlier !== undefined && (earlier.Running || typeof earlier.ExitCode === "number");
  const exec = (started && entry.exec) || { id: await docker.createExec(containerId, command), startedAt: clock.now() };
  entry.exec = exec;
  await journal.save(entry);

  const timedOut = new AbortController();
  const cancel = clock.after(exec.startedAt + (timeout || Number.POSITIVE_INFINITY) - clock.now(), () =>
    timedOut.abort(),
  );
  try {
    if (!started) {
      await docker
        .startExec(exec.id, timedOut.signal)
        .then((chunks) => output.read(chunks))
        .catch((error: unknown) => {
          if (!timedOut.signal.aborted) throw error;
        });
    }
    for (;;) {
      const state = await docker.inspectExec(exec.id);
      if (!state) return { exitCode: -1, error: "was lost, as its container stopped" };
      if (!state.Running && typeof state.ExitCode === "number") {
        return { exitCode: state.ExitCode, error: state.ExitCode === 0 ? "" : `exited with ${state.ExitCode}` };
      }
      if (timedOut.signal.aborted) {
        return { exitCode: -1, error: `did not end within ${formatDuration(timeout)}, and may still be running` };
      }
      await sleep(clock, 100, signal);
    }
  } finally {
    cancel();
  }
}

/**
 * Runs a container's hook for a phase, at most once. Undefined if there is none. `error` is empty only after exit code
 * 0.
 */
export async function runHook(
  run: Run,
  request: UpdateContainerRequest,
  phase: "pre-update" | "post-update",
  containerId: string,
): Promise<HookResult | undefined> {
  const { result, requestId } = run.entry;
  const hook = phase === "pre-update" ? request.preUpdate : request.postUpdate;
  const finished = result.hooks.find((other) => other.phase === phase && other.containerName === request.containerName);
  if (finished || request.skipHooks || !hook?.command.length) return finished;
  if ((await run.docker.inspect(containerId))?.State.Status !== "running") {
    warn(run, "HookNotRun", `The ${phase} hook did not run, because the container is not running.`);
    return undefined;
  }
  const output = new Tail(4096);
  const requested = hook.timeout ? fromDuration(hook.timeout) : 0;
  const bounded = run.entry.request.restorePrevious && phase === "pre-update";
  const timeout = bounded ? Math.min(requested || maxRollbackHookTime, maxRollbackHookTime) : requested;
  const outcome = await execute(run, containerId, hook.command, timeout, output).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    return { exitCode: -1, error: `could not start: ${error.message}` };
  });
  const report = { requestId, containerName: request.containerName, phase, output: output.text, ...outcome };
  result.hooks.push(report);
  run.entry.exec = undefined;
  return report;
}
