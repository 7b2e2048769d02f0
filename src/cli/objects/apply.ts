import { type Command, Option } from "commander";
import { ignoring, isApiError, matchesLabels, parseLabelSelector, UserError, valueAt } from "../../api/index.js";
import type { Manifest } from "../../api/manifest/index.js";
import { collect, examples } from "../help.js";
import type { Session } from "../session.js";
import { type FileOptions, failOnProblems, loadManifests, withFileOptions } from "./files.js";
import { checkPruneOptions, findPrunable, type PruneOptions, type PruneTarget } from "./prune.js";
import { printResult, type ResultOptions, withResultOptions } from "./results.js";
import { formatReference } from "./targets.js";
import type { Step } from "./write-steps.js";

export interface ApplyOptions extends FileOptions, PruneOptions {
  serverSide?: boolean;
  forceConflicts?: boolean;
  fieldManager: string;
}

export function withApplyOptions(command: Command): Command {
  return withFileOptions(command)
    .option("-l, --selector <labels>", "only the manifests with these labels")
    .option("--prune", "also delete what was applied before, matches -l, and is no longer in the files")
    .option("--all", "with --prune, instead of -l: prune regardless of labels")
    .option("--prune-allowlist <kinds>", "the kinds to prune (default: all but hosts, users and settings)", collect)
    .option("--server-side", "let the server merge, and fail on a field that another manager owns")
    .option("--force-conflicts", "with --server-side, take ownership of conflicting fields")
    .option("--field-manager <name>", "with --server-side, who owns the applied fields", "sentinelctl")
    .addOption(new Option("--validate [how]").choices(["true", "strict"]).hideHelp());
}

/** All manifests in the files, and those that -l selects. */
async function selectManifests(
  session: Session,
  options: ApplyOptions,
  failureNote: string,
): Promise<{ declared: Manifest[]; chosen: Manifest[] }> {
  checkPruneOptions(options);
  if (options.forceConflicts && !options.serverSide) throw new UserError("--force-conflicts needs --server-side.");
  const selector = parseLabelSelector(options.selector ?? "");
  const declared = await loadManifests(session, options, "readManifests", failureNote);
  const labelsOf = ({ object }: Manifest): Record<string, string> =>
    Object.fromEntries(Object.entries(valueAt(object, ["metadata", "labels"]) ?? {}));
  const selected = declared.filter((manifest) => matchesLabels(selector, labelsOf(manifest)));
  if (selected.length > 0) return { declared, chosen: selected };
  throw new UserError(`No manifest has the labels ${options.selector}. ${failureNote}`);
}

/** Every write and deletion that an apply would make, each checked by a dry run. `failureNote` is added to errors. */
export async function dryRunApply(
  session: Session,
  options: ApplyOptions,
  failureNote: string,
): Promise<{ steps: Step[]; strays: PruneTarget[] }> {
  const { serverSide, fieldManager, forceConflicts } = options;
  const { declared, chosen: selected } = await selectManifests(session, options, failureNote);
  const { clientSideApply, serverSideApply, dryRunAll } = await import("./write-steps.js");
  const client = await session.client();
  const { steps, problems } = await dryRunAll(
    client,
    selected,
    serverSide ? serverSideApply(fieldManager, forceConflicts) : clientSideApply,
  );
  await failOnProblems(session, problems, failureNote);
  const prunable = options.prune
    ? await findPrunable(client, declared, options, serverSide ? fieldManager : undefined)
    : [];
  for (const { kind, object } of prunable) await client.delete(kind, object.metadata.name, { dryRun: true });
  return { steps, strays: prunable };
}

/** Writes in file order, so that a policy that pins a container can come before one that would update it. */
export async function runSteps(session: Session, steps: Step[], options: ResultOptions): Promise<void> {
  for (const [done, { manifest, write, expected }] of steps.entries()) {
    const { kind, name } = manifest;
    try {
      const { after, outcome: failureNote } = options.dryRun === "none" ? await write() : expected;
      await printResult(session, options, kind, after, failureNote);
    } catch (cause) {
      if (!isApiError(cause)) throw cause;
      throw new UserError(
        `Stopped at ${formatReference(kind, name)}, after ${done} of ${steps.length} objects; it is safe to apply again. ${cause.message}`,
        { cause },
      );
    }
  }
}

/** For --dry-run=client. */
export async function reportValid(session: Session, manifests: Manifest[], options: ResultOptions): Promise<void> {
  for (const { kind, object } of manifests) {
    const { stringData: _values, ...rest } = object;
    await printResult(session, options, kind, rest, "valid");
  }
}

async function apply(session: Session, options: ApplyOptions & ResultOptions): Promise<void> {
  const failureNote = "Nothing was applied.";
  if (options.dryRun === "client") {
    if (options.prune) throw new UserError("Only the server knows what would be pruned. Use --dry-run=server.");
    return reportValid(session, (await selectManifests(session, options, failureNote)).chosen, options);
  }
  const { steps, strays: prunable } = await dryRunApply(session, options, failureNote);
  await runSteps(session, steps, options);
  const client = await session.client();
  for (const { kind, object } of prunable) {
    const { name, uid } = object.metadata;
    if (options.dryRun === "none")
      await client.delete(kind, name, { preconditions: { uid } }).catch(ignoring("NotFound"));
    await printResult(session, options, kind, object, "pruned");
  }
}

export function addApply(program: Command, session: Session): void {
  withResultOptions(withApplyOptions(program.command("apply")))
    .description("create or update objects from manifests, validating all of them first")
    .addHelpText(
      "after",
      examples({
        "One file": "apply -f policy.yaml",
        "See what a tree of manifests would change": "apply -R -f manifests/ --dry-run",
        "Also delete the team's objects that are no longer in the folder": "apply -f manifests/ --prune -l team=web",
      }),
    )
    .action((options: ApplyOptions & ResultOptions) => apply(session, options));

  withFileOptions(program.command("validate"))
    .description("validate manifests without a server")
    .addHelpText("after", examples({ "In CI": "validate -R -f manifests/" }))
    .action(async (options: FileOptions) => {
      const manifests = await loadManifests(session, options, "readManifests", "The manifests are invalid.");
      await reportValid(session, manifests, { dryRun: "none" });
    });
}
