/** The built agent as a process of its own, looking after running containers on a real engine. */
import { join } from "node:path";
import { startLab } from "../../test/lab/index.js";
import { until } from "../../test/lab/processes.js";
import { type Program, startSentinel } from "../../test/server/processes.js";
import { enrollmentToken } from "./agents.js";
import { inParallel } from "./figures.js";
import { api, type BenchServer } from "./server.js";

export async function startRealAgent({ http, clusterAddress }: BenchServer, containers: number, env = {}) {
  const lab = await startLab();
  let program: Program | undefined;
  const stop = async () => {
    await program?.stop();
    await lab.stop();
  };
  try {
    const [engine, { image }] = await Promise.all([lab.addEngine("real"), lab.registry.publish("app", "1.0.0")]);
    await engine.cli("pull", image);
    await inParallel(containers, 4, (index) =>
      engine.cli("run", "-d", "--init", "--network", "none", "--name", `app-${index}`, image),
    );
    program = startSentinel(["agent"], {
      SENTINEL_SERVER_ADDR: clusterAddress,
      SENTINEL_ENROLL_TOKEN: await enrollmentToken(http, "real"),
      SENTINEL_HOST_NAME: "real",
      SENTINEL_DOCKER_SOCK: engine.socket,
      SENTINEL_DATA_DIR: join(lab.folder, "agent"),
      ...env,
    });
    await until("the agent's containers", async () => {
      const { items } = await http.call("GET", `${api}/hosts?fieldSelector=metadata.name=real`);
      return items[0]?.status.containers?.running === containers;
    });
    return { engine, pid: program.pid, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
