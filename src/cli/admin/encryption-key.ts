import type { Command } from "commander";
import { UserError, valueAt } from "../../api/index.js";
import { examples } from "../help.js";
import { requiredList, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

async function post(session: Session, step: "rotate" | "retire"): Promise<unknown> {
  return (await session.client()).request("POST", `/api/encryption-key/${step}`);
}

async function rotate(session: Session): Promise<void> {
  const reply = await post(session, "rotate");
  const isGiven = valueAt(reply, ["given"]) === true;
  session.terminal.print(
    `key ${requiredText(reply, "key")} ${isGiven ? "is given by a variable" : "added"}, values sealed again: ${valueAt(reply, ["resealed"])}`,
  );
  const unreadable = requiredList(reply, "unreadable");
  if (unreadable.length > 0)
    throw new UserError(`These values cannot be decrypted, so set them again: ${unreadable.join(", ")}.`);
  session.terminal.note(
    isGiven
      ? 'Remove any older keys from that variable, and those in the cluster folder with "sentinelctl encryption-key retire".'
      : 'Back up encryption.key, then remove the older keys with "sentinelctl encryption-key retire".',
  );
}

async function retire(session: Session): Promise<void> {
  const reply = await post(session, "retire");
  const retired = requiredList(reply, "retired").join(", ") || "none";
  session.terminal.print(`key ${requiredText(reply, "key")} kept, removed: ${retired}`);
}

export function addEncryptionKeyCommands(program: Command, session: Session): void {
  const help = examples({
    "Re-encrypt every secret with a new key": "encryption-key rotate",
    "Then remove the older keys": "encryption-key retire",
  });
  const key = program
    .command("encryption-key")
    .description("rotate the key that encrypts secrets at rest")
    .addHelpText("after", help);
  key
    .command("rotate")
    .description("create a new key and re-encrypt every stored secret with it")
    .addHelpText("after", help)
    .action(() => rotate(session));
  key
    .command("retire")
    .description("remove the older keys; earlier backups of Redis cannot be decrypted without them")
    .addHelpText("after", help)
    .action(() => retire(session));
}
