import * as v from "valibot";
import { sleep } from "../../../api/index.js";
import { type Inspection, ignoreNotFound } from "../../docker/index.js";
import type { HealthContext } from "../../health/index.js";

const libpodSchema = v.object({
  State: v.object({ Running: v.boolean() }),
  NetworkSettings: v.nullish(v.object({ SandboxKey: v.nullish(v.string(), "") }), {}),
});

const maxTries = 50;

const hasRestartPolicy = ({ HostConfig }: Inspection): boolean =>
  !["", "no"].includes(HostConfig.RestartPolicy?.Name ?? "");

async function hasNetworkNamespace({ docker }: HealthContext, id: string): Promise<boolean> {
  const own = await docker.transport
    .read(libpodSchema, { libpod: true, path: `/containers/${id}/json` })
    .catch(ignoreNotFound);
  return own !== undefined && (own.State.Running || own.NetworkSettings.SandboxKey !== "");
}

/**
 * Stops a container so that it stays stopped. Podman ignores a stop between an exit and the following restart. The
 * container would then run beside its successor, and break that one's published ports when it is removed.
 */
export async function stopContainer(context: HealthContext, container: Inspection, stopSignal?: string): Promise<void> {
  const { docker, clock, signal } = context;
  await docker.stop(container, stopSignal);
  if (!hasRestartPolicy(container) || !(await hasNetworkNamespace(context, container.Id))) return;
  const now = await docker.inspect(container.Id);
  const policy = now && hasRestartPolicy(now) ? now.HostConfig.RestartPolicy : undefined;
  if (policy) await docker.setRestartPolicy(container.Id, { Name: "no" });
  for (let tries = 1; tries < maxTries && (await hasNetworkNamespace(context, container.Id)); tries++) {
    await sleep(clock, 100, signal);
    await docker.stop(container, stopSignal);
  }
  if (policy) await docker.setRestartPolicy(container.Id, policy);
}
