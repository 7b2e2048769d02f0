/** sentinelctl, the command-line client. It loads manifests, schemas and YAML only for the commands that need them. */
import { Command, CommanderError } from "commander";
import { ApiError, isApiError, messageOf, UserError, version } from "../api/index.js";
import { addAudit } from "./admin/audit.js";
import { addEncryptionKeyCommands } from "./admin/encryption-key.js";
import { addSync } from "./admin/git-sync.js";
import { addIntegrationCommands } from "./admin/integrations.js";
import { addRegistryCommands } from "./admin/registry-import.js";
import { addScanAndVersion } from "./admin/scan-and-version.js";
import { addScimCommands } from "./admin/scim.js";
import { addUserCommands } from "./admin/users.js";
import { addWebhookCommands } from "./admin/webhook.js";
import { addCompletion } from "./completion.js";
import { addContainerCommands } from "./containers/operations.js";
import { examples } from "./help.js";
import { addTokenCommands } from "./hosts/enrollment-tokens.js";
import { addHostCommands } from "./hosts/lifecycle.js";
import { addSnapshotCommands } from "./hosts/snapshots.js";
import { normalizeKubectlFlags } from "./kubectl-flags.js";
import { addAuthCommands } from "./login/auth.js";
import { addContextCommands } from "./login/contexts.js";
import { addLoginCommands } from "./login/login.js";
import { addApply } from "./objects/apply.js";
import { addCreate } from "./objects/create.js";
import { addDelete } from "./objects/delete.js";
import { addDescribe } from "./objects/describe.js";
import { addDiff } from "./objects/diff.js";
import { addEdit } from "./objects/edit.js";
import { addExplainCommands } from "./objects/explain.js";
import { addExport } from "./objects/export.js";
import { addGet } from "./objects/get.js";
import { addLabelCommands } from "./objects/label.js";
import { addPatch } from "./objects/patch.js";
import { addWait } from "./objects/wait.js";
import { type Process, Session } from "./session.js";
import { addHistory } from "./updates/history.js";
import { addPlan } from "./updates/plan.js";
import { addRolloutCommands } from "./updates/rollouts.js";
import { addUpdateCommands } from "./updates/update-now.js";

/** Each adds its commands to the program, in the order that --help shows. */
const commands: ((program: Command, session: Session) => void)[] = [
  addGet,
  addDescribe,
  addApply,
  addDiff,
  addCreate,
  addEdit,
  addPatch,
  addLabelCommands,
  addDelete,
  addWait,
  addExport,
  addExplainCommands,
  addPlan,
  addHistory,
  addAudit,
  addUpdateCommands,
  addRolloutCommands,
  addContainerCommands,
  addHostCommands,
  addSnapshotCommands,
  addTokenCommands,
  addUserCommands,
  addScimCommands,
  addRegistryCommands,
  addWebhookCommands,
  addIntegrationCommands,
  addSync,
  addLoginCommands,
  addContextCommands,
  addAuthCommands,
  addEncryptionKeyCommands,
  addScanAndVersion,
  addCompletion,
];

function formatError(error: unknown): string {
  if (isApiError(error, "Unauthorized") && error.message.includes("Bearer"))
    return 'The server does not accept this token: it is unknown, expired or revoked. Run "sentinelctl login".';
  if (error instanceof UserError || error instanceof ApiError) return error.message;
  return `sentinelctl failed unexpectedly (${messageOf(error)}). Please report this, with the command that you ran.`;
}

/** Runs one command and returns its exit code. */
export async function main(args: readonly string[], process: Process): Promise<number> {
  const program = new Command("sentinelctl");
  const session = new Session(process, () => program.opts());
  const { terminal } = session;
  program
    .description("Controls a Sentinel server, which keeps the containers on Docker hosts up to date.")
    .version(version, "--version", "print the version of sentinelctl")
    .option("--kubeconfig <file>", "the server and credentials to use")
    .option("--context <name>", "a context in the kubeconfig, if not its current one")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => terminal.print(text.trimEnd()),
      writeErr: (text) => terminal.note(text.trimEnd()),
    })
    .showHelpAfterError("Add --help for the options and some examples.")
    .exitOverride()
    .addHelpText(
      "after",
      examples({
        "Enroll a new host": "token create",
        "Declare how containers are updated": "apply -f policy.yaml",
        "See what runs where, and what has an update": "get containers",
      }),
    );
  for (const add of commands) add(program, session);
  try {
    await program.parseAsync(normalizeKubectlFlags(program, args), { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    terminal.error(formatError(error));
  } finally {
    session.close();
  }
  return terminal.finish();
}
