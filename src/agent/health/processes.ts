/** A container's processes as /proc shows them, which it does only to an agent on the engine's own machine. */
import { readdir, readFile, stat } from "node:fs/promises";

export interface Process {
  pid: string;
  parentPid: string;
}

/** Undefined for a process that has ended, or that this user may not see. */
export function readProc(pid: string, file: string): Promise<string | undefined> {
  return readFile(`/proc/${pid}/${file}`, "utf8").catch(() => undefined);
}

export async function isInContainer(pid: string, containerId: string): Promise<boolean> {
  // Podman's monitor is outside the container, in a cgroup that is named after it too.
  const cgroups = (await readProc(pid, "cgroup"))?.replaceAll(`conmon-${containerId}`, "");
  return cgroups?.includes(containerId) ?? false;
}

/** The oldest process in the container's cgroup. The engine's own number for it holds only in the engine's PID namespace. */
export async function findMainProcess(containerId: string): Promise<Process | undefined> {
  if (process.platform !== "linux" || !/^[\da-f]{64}$/.test(containerId)) return undefined;
  let oldest: (Process & { startTime: number }) | undefined;
  for (const pid of await readdir("/proc")) {
    if (!/^\d+$/.test(pid) || !(await isInContainer(pid, containerId))) continue;
    // The fields of proc_pid_stat(5) from the third on. The second is a name that may hold anything.
    const fields = (await readProc(pid, "stat"))?.replace(/^.*\) /s, "").split(" ");
    const startTime = Number(fields?.[19]);
    if (fields?.[1] && startTime < (oldest?.startTime ?? Number.POSITIVE_INFINITY)) {
      oldest = { pid, parentPid: fields[1], startTime };
    }
  }
  return oldest;
}

/** Each network namespace has its own files under net/, and anyone may look at those. */
export async function sharesOurNetwork(pid: string): Promise<boolean> {
  const [own, other] = await Promise.allSettled([stat("/proc/self/net/dev"), stat(`/proc/${pid}/net/dev`)]);
  return own.status === "fulfilled" && other.status === "fulfilled" && own.value.ino === other.value.ino;
}
