/** The ways in which a manifest is written, and their rehearsal. */
import { type ApiObject, isApiError } from "../api/index.js";
import type { HttpClient } from "../client/http.js";
import type { WriteOptions } from "../client/index.js";
import { type Manifest, type Problem, patchFor, problemAt, withLastApplied } from "../manifest/index.js";
import { differs } from "./outcomes.js";
import { isMissing } from "./targets.js";

export interface Result {
  outcome: "created" | "configured" | "unchanged" | "serverside-applied";
  before?: ApiObject;
  after: ApiObject;
}

/** What writing one manifest takes, given the object as it stood. */
type Write = (options?: WriteOptions) => Promise<Result>;

export type Method = (client: HttpClient, manifest: Manifest) => Promise<Write>;

const concurrentRehearsals = 8;

function findLive(client: HttpClient, { kind, name }: Manifest): Promise<ApiObject | undefined> {
  return client.get(kind, name).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
    return undefined;
  });
}

export const creating: Method = async (client, { kind, object }) => {
  return async (options) => ({ outcome: "created", after: await client.create(kind, object, options) });
};

export async function merging(client: HttpClient, manifest: Manifest, attempts = 3): Promise<Write> {
  const { kind, name } = manifest;
  const before = await findLive(client, manifest);
  const patch = before && patchFor(manifest, before);
  const write: Write = async (options) => {
    if (!before) return { outcome: "created", after: await client.create(kind, withLastApplied(manifest), options) };
    const after = patch ? await client.patch(kind, name, patch, options) : before;
    return { outcome: differs(before, after) ? "configured" : "unchanged", before, after };
  };
  return (options) =>
    write(options).catch(async (error: unknown) => {
      // Someone else has made or deleted the object meanwhile, as an enrolment does with a Host.
      const raced = before ? isMissing(error) : isApiError(error, "AlreadyExists");
      if (!raced || attempts === 1) throw error;
      return (await merging(client, manifest, attempts - 1))(options);
    });
}

export function onServer(fieldManager: string, force?: boolean): Method {
  return async (client, manifest) => {
    const before = await findLive(client, manifest);
    return async (options) => {
      const after = await client.apply(manifest.kind, manifest.object, { ...options, fieldManager, force });
      return { outcome: "serverside-applied", before, after };
    };
  };
}

/** A refusal of this one object, placed in its file. Any other failure is thrown on. */
export function problemsOf(manifest: Manifest, error: unknown): Problem[] {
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
  /** What its dry run gave. */
  expected: Result;
}

/** Works out every write and has the server check it. Nothing is changed, and the steps keep the files' order. */
export async function rehearse(
  client: HttpClient,
  manifests: Manifest[],
  method: Method,
): Promise<{ steps: Step[]; problems: Problem[] }> {
  const parts: { steps: Step[]; problems: Problem[] }[] = [];
  const queue = manifests.entries();
  const work = async (): Promise<void> => {
    for (const [index, manifest] of queue) {
      try {
        const write = await method(client, manifest);
        parts[index] = { steps: [{ manifest, write, expected: await write({ dryRun: true }) }], problems: [] };
      } catch (error) {
        parts[index] = { steps: [], problems: problemsOf(manifest, error) };
      }
    }
  };
  await Promise.all(Array.from({ length: concurrentRehearsals }, work));
  return { steps: parts.flatMap(({ steps }) => steps), problems: parts.flatMap(({ problems }) => problems) };
}
