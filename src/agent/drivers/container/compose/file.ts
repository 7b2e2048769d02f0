/** Reads what a service's Compose files say and its container does not show, from the engine's machine. */
import { posix } from "node:path";
import * as v from "valibot";
import { type Inspection, readHostFile } from "../../../docker/index.js";
import type { Run } from "../run.js";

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
const maxFiles = 30;

const paths = v.union([v.string(), v.array(v.string())]);
const fileReferences = v.nullish(
  v.array(v.union([v.string(), v.object({ source: v.optional(v.string(), ""), target: v.optional(v.string()) })])),
  [],
);
const fileSchema = v.object({
  include: v.nullish(v.array(v.union([v.string(), v.object({ path: paths })])), []),
  services: v.nullish(v.record(v.string(), v.unknown()), {}),
});
const serviceSchema = v.looseObject({
  extends: v.nullish(v.union([v.string(), v.object({ service: v.string(), file: v.optional(v.string()) })])),
  configs: fileReferences,
  secrets: fileReferences,
});

type ComposeFile = v.InferOutput<typeof fileSchema>;

async function readComposeFile(
  { docker, inventory }: Run,
  container: Inspection,
  path: string,
): Promise<ComposeFile[]> {
  // Compose may have run in a container, as Portainer's does. The path is then one of that container's.
  const hostPaths = inventory.containers
    .flatMap(({ Mounts }) => Mounts)
    .filter(({ Source, Destination }) => Source && path.startsWith(`${Destination}/`))
    .map(({ Source, Destination }) => Source + path.slice(Destination.length));
  for (const candidate of [...new Set([path, ...hostPaths])].slice(0, 10)) {
    const content = await readHostFile(docker, container, candidate, maxFileBytes);
    if (!content) continue;
    const { parseAllDocuments } = await import("yaml");
    try {
      const documents = parseAllDocuments(content.toString(), { merge: true, logLevel: "silent" });
      if (documents.some(({ errors }) => errors.length > 0)) return [];
      return documents.map((document) => v.parse(fileSchema, document.toJS({ maxAliasCount: 10_000 }) ?? {}));
    } catch {
      // The parsers' messages quote the file, which may hold secrets.
      return [];
    }
  }
  return [];
}

export async function readComposeService(run: Run, container: Inspection): Promise<ComposeService> {
  const labels = container.Config.Labels ?? {};
  const result: ComposeService = { hooks: [], targets: [], complete: true };
  const seen = new Set<string>();
  let defined = false;

  const visit = async (path: string, name: string): Promise<void> => {
    if (seen.has(`${name} ${path}`)) return;
    seen.add(`${name} ${path}`);
    const documents = seen.size <= maxFiles ? await readComposeFile(run, container, path) : [];
    if (documents.length === 0) result.complete = false;
    const resolveRelative = (other: string): string => posix.resolve(posix.dirname(path), other);
    for (const { include, services } of documents) {
      for (const other of include.flatMap((entry) => (typeof entry === "string" ? entry : entry.path))) {
        await visit(resolveRelative(other), name);
      }
      if (!Object.hasOwn(services, name)) continue;
      const parsed = v.safeParse(serviceSchema, services[name] ?? {});
      if (!parsed.success) {
        result.complete = false;
        continue;
      }
      const service = parsed.output;
      defined = true;
      result.hooks.push(
        ...hookNames.filter((hook) => Object(service[hook]).length > 0 && !result.hooks.includes(hook)),
      );
      for (const [folder, entries] of [
        ["/", service.configs],
        ["/run/secrets", service.secrets],
      ] as const) {
        const targets = entries.map((entry) => (typeof entry === "string" ? entry : (entry.target ?? entry.source)));
        if (targets.some((target) => target.includes("$"))) result.complete = false;
        result.targets.push(...targets.map((target) => posix.resolve(folder, target)));
      }
      const base = typeof service.extends === "string" ? { service: service.extends } : service.extends;
      if (base) await visit(base.file ? resolveRelative(base.file) : path, base.service);
    }
  };

  const folder = labels["com.docker.compose.project.working_dir"] ?? "/";
  for (const file of (labels["com.docker.compose.project.config_files"] ?? "").split(",")) {
    if (file === "" || file === "-") result.complete = false;
    else await visit(posix.resolve("/", folder, file), labels["com.docker.compose.service"] ?? "");
  }
  return { ...result, complete: result.complete && defined };
}
