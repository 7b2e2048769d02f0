import { type Command, Option } from "commander";
import { ignoring, isApiError, matchesLabels, parseLabelSelector, UserError, valueAt } from "../api/index.js";
import type { Manifest } from "../manifest/index.js";
import { type FileOptions, loadManifests, stopOnProblems, withFiles } from "./files.js";
import { examples, repeated } from "./help.js";
import { type OutcomeOptions, report, withOutcomeOptions } from "./outcomes.js";
import { checkPruneOptions, findStrays, type PruneOptions, type Stray } from "./prune.js";
import type { Session } from "./session.js";
import type { Step } from "./steps.js";
import { referenceTo } from "./targets.js";

export interface ApplyOptions extends FileOptions, PruneOptions {
  serverSide?: boolean;
  forceConflicts?: boolean;
  fieldManager: string;
}

export function withApplyOptions(command: Command): Command {
  return withFiles(command)
    .option("-l, --selector <labels>", "only the manifests with these labels")
    .option("--prune", "also delete what was applied before, matches -l, and is no longer in the files")
    .option("--all", "with --prune, in place of -l: whatever its labels")
    .option("--prune-allowlist <kinds>", "the kinds to prune (default: all but hosts, users and settings)", repeated)
    .option("--server-side", "let the server merge, and refuse to change a field that somebody else owns")
    .option("--force-conflicts", "with --server-side, take such fields over")
    .option("--field-manager <name>", "with --server-side, who owns the applied fields", "sentinelctl")
    .addOption(new Option("--validate [how]").choices(["true", "strict"]).hideHelp());
}

/** All that the files declare, and the part of it that -l chooses. */
async function chosenManifests(
  session: Session,
  options: ApplyOptions,
  outcome: string,
): Promise<{ declared: Manifest[]; chosen: Manifest[] }> {
  checkPruneOptions(options);
  if (options.forceConflicts && !options.serverSide) throw new UserError("--force-conflicts needs --server-side.");
  const selector = parseLabelSelector(options.selector ?? "");
  const declared = await loadManifests(session, options, "readManifests", outcome);
  const labelsOf = ({ object }: Manifest): Record<string, string> =>
    Object.fromEntries(Object.entries(valueAt(object, ["metadata", "labels"]) ?? {}));
  const chosen = declared.filter((manifest) => matchesLabels(selector, labelsOf(manifest)));
  if (chosen.length > 0) return { declared, chosen };
  throw new UserError(`No manifest has the labels ${options.selector}. ${outcome}`);
}

/** Every write and deletion that an apply would make, each checked by the server. `outcome` ends a refusal. */
export async function rehearseApply(
  session: Session,
  options: ApplyOptions,
  outcome: string,
): Promise<{ steps: Step[]; strays: Stray[] }> {
  const { serverSide, fieldManager, forceConflicts } = options;
  const { declared, chosen } = await chosenManifests(session, options, outcome);
  const { merging, onServer, rehearse } = await import("./steps.js");
  const client = await session.client();
  const { steps, problems } = await rehearse(
    client,
    chosen,
    serverSide ? onServer(fieldManager, forceConflicts) : merging,
  );
  await stopOnProblems(session, problems, outcome);
  const strays = options.prune
    ? await findStrays(client, declared, options, serverSide ? fieldManager : undefined)
    : [];
  for (const { kind, object } of strays) await client.delete(kind, object.metadata.name, { dryRun: true });
  return { steps, strays };
}

/** One at a time, so that a policy which shields a container can be put before one that would update it. */
export async function carryOut(session: Session, steps: Step[], options: OutcomeOptions): Promise<void> {
  for (const [done, { manifest, write, expected }] of steps.entries()) {
    const { kind, name } = manifest;
    try {
      const { after, outcome } = options.dryRun === "none" ? await write() : expected;
      await report(session, options, kind, after, outcome);
    } catch (cause) {
      if (!isApiError(cause)) throw cause;
      throw new UserError(
        `Stopped at ${referenceTo(kind, name)}, after ${done} of ${steps.length} objects; it is safe to apply again. ${cause.message}`,
        { cause },
      );
    }
  }
}

/** For --dry-run=client. */
export async function reportValid(session: Session, manifests: Manifest[], options: OutcomeOptions): Promise<void> {
  for (const { kind, object } of manifests) {
    const { stringData: _values, ...rest } = object;
    await report(session, options, kind, rest, "valid");
  }
}

async function apply(session: Session, options: ApplyOptions & OutcomeOptions): Promise<void> {
  const outcome = "Nothing was applied.";
  if (options.dryRun === "client") {
    if (options.prune) throw new UserError("Only the server knows what would be pruned. Use --dry-run=server.");
    return reportValid(session, (await chosenManifests(session, options, outcome)).chosen, options);
  }
  const { steps, strays } = await rehearseApply(session, options, outcome);
  await carryOut(session, steps, options);
  const client = await session.client();
  for (const { kind, object } of strays) {
    const { name, uid } = object.metadata;
    if (options.dryRun === "none")
      await client.delete(kind, name, { preconditions: { uid } }).catch(ignoring("NotFound"));
    await report(session, options, kind, object, "pruned");
  }
}

export function addApply(program: Command, session: Session): void {
  withOutcomeOptions(withApplyOptions(program.command("apply")))
    .description("make objects match their manifests, all checked before the first is written")
    .addHelpText(
      "after",
      examples({
        "One file": "apply -f policy.yaml",
        "See what a tree of manifests would change": "apply -R -f manifests/ --dry-run",
        "Also delete the team's objects that the folder has lost": "apply -f manifests/ --prune -l team=web",
      }),
    )
    .action((options: ApplyOptions & OutcomeOptions) => apply(session, options));

  withFiles(program.command("validate"))
    .description("check manifests, with no server")
    .addHelpText("after", examples({ "In CI": "validate -R -f manifests/" }))
    .action(async (options: FileOptions) => {
      const manifests = await loadManifests(session, options, "readManifests", "The manifests are not valid.");
      await reportValid(session, manifests, { dryRun: "none" });
    });
}
