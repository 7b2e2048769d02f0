/** One-shot containers that others wait for, such as a database's migration. */
import { formatDuration, sleep } from "../../../api/index.js";
import { DockerUnavailableError } from "../../docker/index.js";
import { healthTimeoutOf, nameOf, type Participant, UpdateError } from "../../update/index.js";
import { type Run, runningIdOf } from "./run.js";

const pollInterval = 100;

/** Whether it has already run to its end in this update, before an interruption. */
export async function hasCompleted({ docker }: Run, job: Participant): Promise<boolean> {
  const { Running, ExitCode, StartedAt = "" } = (await docker.inspect(runningIdOf(job)))?.State ?? {};
  return (
    !Running && ExitCode === 0 && Date.parse(StartedAt) > 0 && StartedAt !== job.original.container.State.StartedAt
  );
}

/** Throws UpdateError unless it exits with 0 within the health timeout. */
export async function waitForJob(run: Run, job: Participant, outages: number): Promise<void> {
  const { docker, clock, signal, entry } = run;
  const timeout = healthTimeoutOf(entry.request);
  for (const deadline = clock.now() + timeout; ; await sleep(clock, pollInterval, signal)) {
    signal.throwIfAborted();
    const container = await docker.inspect(runningIdOf(job));
    if (!container)
      throw new UpdateError("failed", "ReplacementRemoved", `Something else removed the job ${nameOf(job)}.`);
    const { Running, ExitCode } = container.State;
    if (docker.transport.outages !== outages)
      throw new DockerUnavailableError("Docker may have restarted under a job.");
    if (!Running && ExitCode === 0) return;
    if (Running && clock.now() < deadline) continue;
    const what = Running
      ? `did not end within ${formatDuration(timeout)}. If it needs longer, raise health.timeout`
      : `exited with code ${ExitCode}`;
    throw new UpdateError("rollback", "JobFailed", `The job ${nameOf(job)} ${what}.`, container);
  }
}
