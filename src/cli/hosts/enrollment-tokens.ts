import { type Command, InvalidArgumentError } from "commander";
import { canonicalJson, EnrollmentToken, ignoring, UserError } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import type { Client } from "../../client/index.js";
import { examples } from "../help.js";
import { duration } from "../options.js";
import { optionalText, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

interface EnrollmentOptions {
  host?: string;
  label?: Record<string, string>;
  ttl?: string;
}

function parseLabels(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(",").map((pair) => {
    const [, key, value = ""] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
    if (key === undefined) throw new InvalidArgumentError("Write it as key=value.");
    return [key, value];
  });
  return { ...previous, ...Object.fromEntries(pairs) };
}

async function getOrCreateToken(
  client: Client,
  name: string | undefined,
  options: EnrollmentOptions,
): Promise<EnrollmentToken> {
  const { host: hostName, label: hostLabels, ttl } = options;
  const spec = { hostName, hostLabels, ttl };
  const existing = name === undefined ? undefined : await client.get(EnrollmentToken, name).catch(ignoring("NotFound"));
  if (!existing)
    return client.create(EnrollmentToken, { metadata: name ? { name } : { generateName: "token-" }, spec });
  const differingField = (["hostName", "hostLabels", "ttl"] as const).find(
    (field) => spec[field] !== undefined && canonicalJson(spec[field]) !== canonicalJson(existing.spec[field]),
  );
  // A token that is no longer Pending is left for the server to reject, with its own message.
  if (!differingField || existing.status.phase !== "Pending") return existing;
  throw new UserError(
    `EnrollmentToken "${name}" already exists with a different spec.${differingField}. Omit the option, or change its manifest.`,
  );
}

async function createEnrollmentToken(
  session: Session,
  name: string | undefined,
  options: EnrollmentOptions,
): Promise<void> {
  const { terminal } = session;
  const client = await session.client();
  const { metadata, spec } = await getOrCreateToken(client, name, options);
  const reply = await client.request("POST", pathOf(EnrollmentToken, metadata.name, "secret"));
  const host = spec.hostName ? `host ${spec.hostName}` : "the new host";
  terminal.note(
    `Run this on ${host}. The token (${metadata.name}) works once, within ${spec.ttl}, and is not shown again.`,
  );
  terminal.print(requiredText(reply, "command"));
  // On standard error, so that standard output stays one line that a script can run.
  const dockerCommand = optionalText(reply, "dockerCommand");
  if (dockerCommand) terminal.note(`Or, to run the agent in a container: ${dockerCommand}`);
  const warning = optionalText(reply, "warning");
  if (warning) terminal.warn(warning);
}

export function addTokenCommands(program: Command, session: Session): void {
  const help = examples({
    "Enroll a host under its own name, with a label": "token create --label env=prod",
    "Enroll a host again, or one that is already declared": "token create --host web-1",
  });
  program
    .command("token")
    .description("create enrollment tokens")
    .addHelpText("after", help)
    .command("create")
    .description("print the command that enrolls a new host")
    .argument("[name]", "the EnrollmentToken to create, or an existing one that is still Pending")
    .option("--host <name>", "the Host that the agent becomes; needed if that Host exists")
    .option("--label <key=value>", "a label for the Host; may be repeated", parseLabels)
    .option("--ttl <duration>", "the token's lifetime (default: 24h)", duration)
    .addHelpText("after", help)
    .action((name: string | undefined, options: EnrollmentOptions) => createEnrollmentToken(session, name, options));
}
