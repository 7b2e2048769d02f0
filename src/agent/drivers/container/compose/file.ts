/** Reads what a service's Compose files say and its container does not show, from the engine's machine. */
import { posix } from "node:path";
import { loadProject, type ProjectSource } from "../../../../adapters/compose/index.js";
import { isRecord } from "../../../../api/index.js";
import { type Inspection, isComposeManaged, postureOf, readHostFile } from "../../../docker/index.js";
import type { Original, Run } from "../run.js";

export interface ComposeService {
  /** Which of `hookNames` it has. */
  hooks: string[];
  /** Where its configs and secrets go in the container. */
  targets: string[];
  /** False if a file could not be read or none defines the service, so `hooks` and `targets` may be incomplete. */
  complete: boolean;
}

const hookNames = ["pre_start", "post_start", "pre_stop"] as const;
const maxFileBytes = 4 * 2 ** 20;
const projectLabel = "com.docker.compose.project";

/** An image can set labels too, and must not choose which of the host's files are read or written. */
export function hasOwnComposeLabels({ container, image }: Original): boolean {
  const isFromImage = (label: string): boolean =>
    image.Config.Labels?.[label] !== undefined && image.Config.Labels[label] === container.Config.Labels?.[label];
  const labels = ["config_files", "working_dir", "environment_file"].map((name) => `${projectLabel}.${name}`);
  return isComposeManaged(container) && !labels.some(isFromImage);
}

export function serviceOf({ Config }: Inspection): string {
  return Config.Labels?.["com.docker.compose.service"] ?? "";
}

/** `hostPaths` says where on the engine's machine each file that has been read was found. */
export function projectSourceOf(
  { docker, inventory }: Run,
  container: Inspection,
  isForWriting = false,
): ProjectSource & { hostPaths: Map<string, string> } {
  const labels = container.Config.Labels ?? {};
  const folder = posix.resolve("/", labels[`${projectLabel}.working_dir`] ?? "");
  const pathsIn = (label: string): string[] | undefined =>
    labels[`${projectLabel}.${label}`]
      ?.split(",")
      .filter(Boolean)
      .map((file) => posix.resolve(folder, file));
  const hostPaths = new Map<string, string>();
  async function read(path: string): Promise<string | undefined> {
    // Compose may have run in a container, as Portainer's does. The path is then one of that container's.
    // Only one that controls the engine anyway may decide which of the host's files is written.
    const mapped = inventory.containers
      .filter((other) => !isForWriting || postureOf(other).dockerSocket)
      .flatMap(({ Mounts }) => Mounts)
      .filter(({ Source, Destination }) => Source && path.startsWith(`${Destination}/`))
      .map(({ Source, Destination }) => Source + path.slice(Destination.length));
    for (const candidate of [...new Set([path, ...mapped])].slice(0, 10)) {
      const content = await readHostFile(docker, container, candidate, maxFileBytes);
      if (!content) continue;
      hostPaths.set(path, candidate);
      return content.toString();
    }
    return undefined;
  }
  const envFiles = pathsIn("environment_file");
  return {
    folder,
    files: pathsIn("config_files") ?? [],
    envFiles: envFiles?.length ? envFiles : undefined,
    read,
    hostPaths,
  };
}

function listTargets(folder: string, entries: unknown): string[] {
  return (Array.isArray(entries) ? entries : []).map((entry) =>
    posix.resolve(folder, String(isRecord(entry) ? (entry.target ?? entry.source) : entry)),
  );
}

export async function readComposeService(run: Run, container: Inspection): Promise<ComposeService> {
  const { services, unreadable } = await loadProject({ ...projectSourceOf(run, container), ignoreVariables: true });
  const service = services.get(serviceOf(container));
  const targets = [...listTargets("/", service?.configs), ...listTargets("/run/secrets", service?.secrets)];
  return {
    hooks: hookNames.filter((hook) => Object(service?.[hook]).length > 0),
    targets,
    complete: service !== undefined && unreadable.length === 0 && !targets.some((target) => target.includes("$")),
  };
}
