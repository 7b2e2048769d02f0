/** Strategies for writing a manifest (create, client-side apply, server-side apply), and their dry run. */
import { type ApiObject, isApiError } from "../../api/index.js";
import { type Manifest, type Problem, patchFor, problemAt, withLastApplied } from "../../api/manifest/index.js";
import type { HttpClient } from "../../client/http.js";
import type { WriteOptions } from "../../client/index.js";
import { hasChanged } from "./results.js";
import { isObjectNotFound } from "./targets.js";

export interface Result {
  outcome: "created" | "configured" | "unchanged" | "serverside-applied";
  before?: ApiObject;
  after: ApiObject;
}

/** Writes one manifest, based on the object as it was read. */
type Write = (options?: WriteOptions) => Promise<Result>;

export type WriteStrategy = (client: HttpClient, manifest: Manifest) => Promise<Write>;

const maxConcurrentDryRuns = 8;

function findLive(client: HttpClient, { kind, name }: Manifest): Promise<ApiObject | undefined> {
  return client.get(kind, name).catch((error: unknown) => {
    if (!isObjectNotFound(error)) throw error;
    return undefined;
  });
}

export const createOnly: WriteStrategy = async (client, { kind, object }) => {
  return async (options) => ({ outcome: "created", after: await client.create(kind, object, options) });
};

export async function clientSideApply(client: HttpClient, manifest: Manifest, attempts = 3): Promise<Write> {
  const { kind, name } = manifest;
  const before = await findLive(client, manifest);
  const patch = before && patchFor(manifest, before);
  const write: Write = async (options) => {
    if (!before) return { outcome: "created", after: await client.create(kind, withLastApplied(manifest), options) };
    const after = patch ? await client.patch(kind, name, patch, options) : before;
    return { outcome: hasChanged(before, after) ? "configured" : "unchanged", before, after };
  };
  return (options) =>
    write(options).catch(async (error: unknown) => {
      // Someone else created or deleted the object in the meantime, as enrollment does with a Host.
      const raced = before ? isObjectNotFound(error) : isApiError(error, "AlreadyExists");
      if (!raced || attempts === 1) throw error;
      return (await clientSideApply(client, manifest, attempts - 1))(options);
    });
}

export function serverSideApply(fieldManager: string, force?: boolean): WriteStrategy {
  return async (client, manifest) => {
    const before = await findLive(client, manifest);
    return async (options) => {
      const after = await client.apply(manifest.kind, manifest.object, { ...options, fieldManager, force });
      return { outcome: "serverside-applied", before, after };
    };
  };
}

/** Maps the server's rejection of this object to lines in its file. Rethrows any other error. */
export function toProblems(manifest: Manifest, error: unknown): Problem[] {
  if (!isApiError(error) || error.code >= 500 || error.code === 401 || error.code === 429) throw error;
  const causes = error.details?.causes ?? [];
  if (causes.length === 0) return [problemAt(manifest, { field: "", message: error.message })];
  return causes.map(({ reason, field, message }) => {
    const remedy = reason === "FieldManagerConflict" ? "; leave it out, or take it over with --force-conflicts" : "";
    return problemAt(manifest, { field: field.replace(/^\./, ""), message: message + remedy });
  });
}

export interface Step {
  manifest: Manifest;
  write: Write;
  /** The result of its dry run. */
  expected: Result;
}

/** Prepares every write and dry-runs it on the server. Nothing is changed, and the steps keep the files' order. */
export async function dryRunAll(
  client: HttpClient,
  manifests: Manifest[],
  strategy: WriteStrategy,
): Promise<{ steps: Step[]; problems: Problem[] }> {
  const parts: { steps: Step[]; problems: Problem[] }[] = [];
  const queue = manifests.entries();
  const work = async (): Promise<void> => {
    for (const [index, manifest] of queue) {
      try {
        const write = await strategy(client, manifest);
        parts[index] = { steps: [{ manifest, write, expected: await write({ dryRun: true }) }], problems: [] };
      } catch (error) {
        parts[index] = { steps: [], problems: toProblems(manifest, error) };
      }
    }
  };
  await Promise.all(Array.from({ length: maxConcurrentDryRuns }, work));
  return { steps: parts.flatMap(({ steps }) => steps), problems: parts.flatMap(({ problems }) => problems) };
}
