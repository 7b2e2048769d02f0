/** Writes the tag that a container moves to into its Compose files, so that the next `up` changes nothing. */
import {
  ComposeError,
  hashAfterEdit,
  type Project,
  planEdits,
  type Service,
} from "../../../../adapters/compose/index.js";
import { canonicalReference, isRecord } from "../../../../api/index.js";
import type { Inspection } from "../../../docker/index.js";
import { HostFilesError } from "../../../host-files/index.js";
import { fingerprint, type Member, nameOf, requestFor, warn } from "../../../update/index.js";
import type { Requested } from "../group.js";
import { type Original, type Run, skip } from "../run.js";
import { hasOwnComposeLabels, projectSourceOf, serviceOf } from "./file.js";

type Overrides = NonNullable<Member["overrides"]>;

interface Change {
  original: Original;
  image: string;
}

const hashLabel = "com.docker.compose.config-hash";

/** The changes that need an edit, for each set of files. */
function byProject(changes: Change[]): [Change, ...Change[]][] {
  const projects = new Map<string | undefined, [Change, ...Change[]]>();
  for (const change of changes) {
    const { Image, Labels } = change.original.container.Config;
    const files = Labels?.["com.docker.compose.project.config_files"];
    if (change.image !== Image && hasOwnComposeLabels(change.original))
      projects.set(files, [change, ...(projects.get(files) ?? [])]);
  }
  return [...projects.values()];
}

function hashFor({ Config, Mounts }: Inspection, original: Service, edited: Service): string | undefined {
  const environment = new Map(
    (Config.Env ?? []).map((entry) => [entry.replace(/=.*/s, ""), entry.replace(/^[^=]*=?/, "")]),
  );
  const binds = new Map(Mounts.map(({ Destination, Source }) => [Destination, Source]));
  return hashAfterEdit(original, edited, { hash: Config.Labels?.[hashLabel] ?? "", environment, binds });
}

/** A tag that the container does not run is a user's own edit, or stands behind a variable from their shell. */
function checkImage({ lineage }: Run, project: Project, { original: { container }, image }: Change): void {
  const service = project.services.get(serviceOf(container));
  const known = [image, container.Config.Image, lineage.origins.get(container.Id)?.previous?.container.Config.Image];
  const written = String(service?.image);
  if (!service?.image || known.some((each) => each && canonicalReference(each) === canonicalReference(written))) return;
  if (hashFor(container, service, service)) return;
  throw new ComposeError(
    `They name "${written.slice(0, 200)}", and ${container.Name} runs ${container.Config.Image}. Run "docker compose up -d", and put any variable from your shell in .env.`,
  );
}

async function edit(
  run: Run,
  changes: [Change, ...Change[]],
  dryRun: boolean,
): Promise<{ before: Project; after: Project }> {
  const { container } = changes[0].original;
  const source = projectSourceOf(run, container, true);
  const { edits, before, after } = await planEdits(source, (project) => {
    for (const change of changes) checkImage(run, project, change);
    return changes.map(({ original, image }) => ({ service: serviceOf(original.container), image }));
  });
  const files = edits.map((each) => ({ ...each, path: source.hostPaths.get(each.path) ?? each.path }));
  try {
    if (files.length > 0 && dryRun) await run.hostFiles.checkAccess(container);
    if (files.length > 0)
      await run.hostFiles.run(fingerprint(run.entry.requestId).slice(0, 12), { type: "write", files, dryRun });
  } catch (error) {
    if (!(error instanceof HostFilesError)) throw error;
    throw new ComposeError(`${files.map(({ path }) => path).join(" and ")} cannot be written: ${error.message}.`);
  }
  return { before, after };
}

function changedValues(before: unknown, after: unknown): Record<string, string> {
  const entries = Object.entries(isRecord(after) ? after : {});
  return Object.fromEntries(
    entries.flatMap(([key, value]) => (isRecord(before) && before[key] === value ? [] : [[key, String(value)]])),
  );
}

function deriveOverrides(run: Run, container: Inspection, before: Service = {}, after: Service = {}): Overrides {
  // The update of another of the service's replicas may have edited the file already.
  const hash =
    hashFor(container, before, after) ?? hashFor(container, { ...before, image: container.Config.Image }, after);
  if (!hash)
    warn(
      run,
      "ComposeWillRecreate",
      `The next "docker compose up" recreates ${container.Name} once, on the same image.`,
    );
  return {
    environment: changedValues(before.environment, after.environment),
    labels: { ...changedValues(before.labels, after.labels), ...(hash && { [hashLabel]: hash }) },
  };
}

/** Checks that the files can be edited, and throws if not. Returns what each replacement needs to match them, by name. */
export async function planWriteBack(run: Run, requested: readonly Requested[]): Promise<Map<string, Overrides>> {
  const overrides = new Map<string, Overrides>();
  // Nothing about the files may block a rollback, and the earlier container matched them as they were.
  if (run.entry.request.restorePrevious) return overrides;
  const wanted = requested.flatMap(({ request, original }) =>
    request.writeBack ? { original, image: request.targetImage } : [],
  );
  for (const changes of byProject(wanted)) {
    const { before, after } = await edit(run, changes, true).catch((error: unknown) => {
      if (!(error instanceof ComposeError)) throw error;
      throw skip(
        "WriteBackRefused",
        `The tag cannot be written to the Compose files of ${changes[0].original.container.Name}. ${error.message}`,
      );
    });
    for (const {
      original: { container },
    } of changes) {
      const service = serviceOf(container);
      overrides.set(
        container.Name,
        deriveOverrides(run, container, before.services.get(service), after.services.get(service)),
      );
    }
  }
  return overrides;
}

/** After the verdict. The files are read again, so an edit that a user has made meanwhile stays. */
export async function writeBack(run: Run, members: readonly Member[]): Promise<void> {
  const wanted = members.filter((member) => requestFor(run.entry.request, nameOf(member))?.writeBack);
  for (const changes of byProject(wanted.map(({ original, target }) => ({ original, image: target.reference })))) {
    await edit(run, changes, false).catch((error: unknown) => {
      if (!(error instanceof ComposeError)) throw error;
      warn(run, "ComposeFileOutdated", `Write ${changes[0].image} in the Compose files by hand. ${error.message}`);
    });
  }
}
