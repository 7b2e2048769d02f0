import { type Command, InvalidArgumentError } from "commander";
import { canonicalJson, EnrollmentToken, ignoring, UserError } from "../api/index.js";
import { pathOf } from "../client/http.js";
import type { Client } from "../client/index.js";
import { duration } from "./arguments.js";
import { examples } from "./help.js";
import { optionalText, requiredText } from "./replies.js";
import type { Session } from "./session.js";

interface EnrolmentOptions {
  host?: string;
  label?: Record<string, string>;
  ttl?: string;
}

function label(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(",").map((pair) => {
    const [, key, value = ""] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
    if (key === undefined) throw new InvalidArgumentError("Write it as key=value.");
    return [key, value];
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

async function tokenObject(
  client: Client,
  name: string | undefined,
  options: EnrolmentOptions,
): Promise<EnrollmentToken> {
  const { host: hostName, label: hostLabels, ttl } = options;
  const spec = { hostName, hostLabels, ttl };
  const declared = name === undefined ? undefined : await client.get(EnrollmentToken, name).catch(ignoring("NotFound"));
  if (!declared)
    return client.create(EnrollmentToken, { metadata: name ? { name } : { generateName: "token-" }, spec });
  const differs = (["hostName", "hostLabels", "ttl"] as const).find(
    (field) => spec[field] !== undefined && canonicalJson(spec[field]) !== canonicalJson(declared.spec[field]),
  );
  // A token that is past Pending is for the server to refuse, in its own words.
  if (!differs || declared.status.phase !== "Pending") return declared;
  throw new UserError(
    `EnrollmentToken "${name}" is already declared, with another spec.${differs}. Leave out the option, or change its manifest.`,
  );
}

async function createEnrolmentToken(
  session: Session,
  name: string | undefined,
  options: EnrolmentOptions,
): Promise<void> {
  const { terminal } = session;
  const client = await session.client();
  const { metadata, spec } = await tokenObject(client, name, options);
  const reply = await client.request("POST", pathOf(EnrollmentToken, metadata.name, "secret"));
  const host = spec.hostName ? `host ${spec.hostName}` : "the new host";
  terminal.note(
    `Run this on ${host}. The token (${metadata.name}) works once, within ${spec.ttl}, and is not shown again.`,
  );
  terminal.print(requiredText(reply, "command"));
  // A note, so that standard output stays one line that a script can run.
  const dockerCommand = optionalText(reply, "dockerCommand");
  if (dockerCommand) terminal.note(`Or, to run the agent in a container: ${dockerCommand}`);
  const warning = optionalText(reply, "warning");
  if (warning) terminal.warn(warning);
}

export function addTokenCommands(program: Command, session: Session): void {
  const enrolmentExamples = examples({
    "Enrol a host under its own name, with a label": "token create --label env=prod",
    "Enrol a host again, or one that is already declared": "token create --host web-1",
  });
  program
    .command("token")
    .description("make enrolment tokens")
    .addHelpText("after", enrolmentExamples)
    .command("create")
    .description("print the line that enrols a new host")
    .argument("[name]", "the EnrollmentToken to make, or a declared one that is still Pending")
    .option("--host <name>", "the Host that the agent becomes; needed if that Host exists")
    .option("--label <key=value>", "a label for the Host; may be repeated", label)
    .option("--ttl <duration>", "how long the token lasts (default: 24h)", duration)
    .addHelpText("after", enrolmentExamples)
    .action((name: string | undefined, options: EnrolmentOptions) => createEnrolmentToken(session, name, options));
}
