/** Each kind of fault, and how it ends. */
import { join } from "node:path";
import { run } from "../../lab/processes.js";
import type { Round } from "./plan.js";
import type { Site } from "./site.js";

interface Fault {
  /** Resolves once the fault has taken hold. */
  inject(site: Site): Promise<unknown> | unknown;
  end(site: Site, round: Round): Promise<unknown> | unknown;
}

const fullDisk = (disk: keyof Site["disks"]): Fault => ({
  inject: ({ engine, disks }) =>
    engine.onMachine("sh", "-c", 'cat /dev/zero 2>&1 > "$0/filler" | grep "No space left"', disks[disk]),
  end: ({ engine, disks }) => engine.onMachine("rm", join(disks[disk], "filler")),
});

export const faults = {
  "agent killed": { inject: ({ agent }) => agent.kill(), end: ({ agent }) => agent.start() },
  "dockerd killed": { inject: ({ engine }) => engine.stop("SIGKILL"), end: ({ engine }) => engine.start() },
  "power cut": {
    inject: ({ engine }) => engine.powerOff(),
    end: ({ engine, agent }) => Promise.all([engine.start(), agent.start()]),
  },
  "server killed": { inject: ({ fleet }) => fleet.server().stop("SIGKILL"), end: ({ fleet }) => fleet.startServer() },
  "Redis killed": {
    async inject({ fleet }) {
      const info = await run("redis-cli", ["-s", join(fleet.dataDir, "redis/redis.sock"), "INFO", "server"]);
      const pid = /^process_id:(\d+)/m.exec(info)?.[1];
      if (!pid) throw new Error(`Redis did not give its process id: ${info}`);
      process.kill(Number(pid), "SIGKILL");
    },
    // The server starts it again.
    end: () => undefined,
  },
  partition: { inject: ({ relay }) => relay.cut(), end: ({ relay }) => relay.restore() },
  "agent's disk full": fullDisk("agent"),
  "engine's disk full": fullDisk("engine"),
  // The round arms the proxy before the pull begins.
  "stalled pull": { inject: () => undefined, end: ({ proxy }, { breaksOff }) => proxy.resume(breaksOff) },
} satisfies Record<string, Fault>;

export type FaultKind = keyof typeof faults;
export const faultKinds = Object.keys(faults) as FaultKind[];
