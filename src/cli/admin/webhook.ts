import type { Command } from "commander";
import { examples } from "./help.js";
import { optionalText, requiredText } from "./replies.js";
import type { Session } from "./session.js";

async function call(session: Session, method: string, setting: string, body?: object): Promise<unknown> {
  return (await session.client()).request(method, `/api/settings/webhook-${setting}`, { body });
}

function showSecret({ terminal }: Session, secret: string): void {
  terminal.print(secret);
  terminal.note("Send this as the header X-Webhook-Secret in a POST to /api/webhook. It is not shown again.");
}

async function setEnabled(session: Session, enabled: boolean): Promise<void> {
  const reply = await call(session, "POST", "enabled", { enabled });
  session.terminal.note(requiredText(reply, "message"));
  const secret = optionalText(reply, "secret");
  if (secret) showSecret(session, secret);
}

async function showStatus(session: Session): Promise<void> {
  const reply = await call(session, "GET", "info");
  const state = requiredText(reply, "enabled") === "true" ? "enabled" : "disabled";
  session.terminal.print(`${state}, secret ${requiredText(reply, "secret") || "not set"}`);
}

export function addWebhookCommands(program: Command, session: Session): void {
  const help = examples({
    "Turn it on, and keep its secret": "webhook enable > webhook-secret",
    "Replace a secret that has leaked": "webhook rotate",
  });
  const webhook = program
    .command("webhook")
    .description("let a registry or a pipeline ask for a check after a push")
    .addHelpText("after", help);
  const add = (name: string, description: string, action: () => Promise<void>): Command =>
    webhook.command(name).description(description).addHelpText("after", help).action(action);
  add("status", "say whether it is on, and which secret it has", () => showStatus(session));
  add("enable", "turn it on, and print a secret if it had none", () => setEnabled(session, true));
  add("disable", "turn it off, keeping its secret", () => setEnabled(session, false));
  add("rotate", "print a new secret; the old one stops working", async () =>
    showSecret(session, requiredText(await call(session, "POST", "secret"), "secret")),
  );
}
