/** Short-lived containers through which the agent examines the engine's machine, which it may not see itself. */
import { posix } from "node:path";
import { runningPlatformOf } from "../references.js";
import { createdSchema, type HostConfig, type Inspection } from "../schemas.js";
import { readFile } from "./archive.js";
import type { Docker } from "./docker.js";
import { ignoreNotFound, isRefusal } from "./errors.js";

/** Marks the agent's short-lived helper containers. The inventory leaves them out. */
export const helperLabel = "dev.sentinel.helper";
/** The label's value on those that are made here. */
export const checkRole = "check";
/** No image has this command, so a helper that is started runs none of its image's code. */
const missingCommand = "/sentinel-runs-nothing";

/** Also removes its anonymous volumes. */
export function removeHelper(docker: Docker, id: string): Promise<void> {
  const query = { force: "1", v: "1" };
  return docker.transport.send({ method: "DELETE", path: `/containers/${id}`, query }).catch(ignoreNotFound);
}

/** The name follows from the container that is being checked, so the next check finds what a killed agent left. */
async function withHelper<T>(
  docker: Docker,
  { Id }: Inspection,
  create: (name: string) => Promise<string>,
  use: (id: string) => Promise<T>,
): Promise<T> {
  const name = `sentinel-check-${Id.slice(0, 12)}`;
  const id = await create(name).catch(async (error: unknown) => {
    const leftover = isRefusal(error) ? await docker.inspect(name) : undefined;
    if (leftover?.Config.Labels?.[helperLabel] !== checkRole) throw error;
    await removeHelper(docker, leftover.Id);
    return create(name);
  });
  try {
    return await use(id);
  } finally {
    // The inventory removes one that stays.
    await Promise.allSettled([removeHelper(docker, id)]);
  }
}

function createHelper(docker: Docker, name: string, container: Inspection, settings: HostConfig): Promise<string> {
  const config = {
    Image: container.Image,
    Entrypoint: [missingCommand],
    Labels: { [helperLabel]: checkRole },
    Healthcheck: { Test: ["NONE"] },
    ExposedPorts: Object.fromEntries(Object.keys(settings.PortBindings ?? {}).map((port) => [port, {}])),
  };
  const hostConfig = { NetworkMode: "none", ...settings };
  return docker.create(name, { config, hostConfig, endpoints: {} }, runningPlatformOf(container));
}

/**
 * Mounts paths of the engine's machine, read-only, in a container that never starts. `use` gets its ID and the location
 * of each path in it. If a path is missing, the engine refuses, names it and does not create it.
 */
export async function withHostPaths<T>(
  docker: Docker,
  container: Inspection,
  paths: readonly string[],
  use: (id: string, inside: (path: string) => string) => Promise<T>,
): Promise<T> {
  const { podman, api } = await docker.daemon();
  const sources = [...new Set(paths)];
  const inside = (path: string): string => `/sentinel-check/${sources.indexOf(path)}`;
  const onDocker = (name: string): Promise<string> => {
    const BindOptions = api >= 40 ? { NonRecursive: true } : undefined;
    const Mounts = sources.map((Source) => ({
      Type: "bind",
      Source,
      Target: inside(Source),
      ReadOnly: true,
      BindOptions,
    }));
    return createHelper(docker, name, container, { Mounts });
  };
  // Podman's Docker API would make the missing paths.
  const onPodman = async (name: string): Promise<string> => {
    const body = {
      name,
      image: container.Image,
      entrypoint: [missingCommand],
      labels: { [helperLabel]: checkRole },
      netns: { nsmode: "none" },
      image_volume_mode: "ignore",
      mounts: sources.map((source) => ({ type: "bind", source, destination: inside(source), options: ["ro"] })),
    };
    return (
      await docker.transport.read(createdSchema, { method: "POST", libpod: true, path: "/containers/create", body })
    ).Id;
  };
  return withHelper(docker, container, podman ? onPodman : onDocker, (id) => use(id, inside));
}

/** A file on the engine's machine. Undefined if it is not there, is larger, or the engine will not give it. */
export async function readHostFile(
  docker: Docker,
  container: Inspection,
  path: string,
  maxBytes: number,
): Promise<Buffer | undefined> {
  // Podman copies nothing out of a bind of one file.
  const source = (await docker.daemon()).podman ? posix.dirname(path) : path;
  const file = await withHostPaths(docker, container, [source], (id, inside) =>
    readFile(docker, id, posix.join(inside(source), posix.relative(source, path)), maxBytes),
  ).catch((error: unknown) => {
    // A full disk says nothing about the file.
    if (!isRefusal(error) || /no space left|disk is full/.test(error.message)) throw error;
  });
  return file?.content;
}

/** Starts a container with these settings, up to the lookup of its command. Rejects with the engine's error. */
export function trialStart(docker: Docker, container: Inspection, settings: HostConfig): Promise<void> {
  const start = (id: string): Promise<void> =>
    docker.start(id).catch((error: unknown) => {
      if (!isRefusal(error) || !error.message.includes(missingCommand)) throw error;
    });
  return withHelper(docker, container, (name) => createHelper(docker, name, container, settings), start);
}
