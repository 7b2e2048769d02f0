import type { Command } from "commander";
import { examples } from "../help.js";
import { optionalText, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

async function request(session: Session, method: string, setting: string, body?: object): Promise<unknown> {
  return (await session.client()).request(method, `/api/settings/webhook-${setting}`, { body });
}

function printSecret({ terminal }: Session, reply: unknown): void {
  terminal.print(requiredText(reply, "secret"));
  terminal.note("Send this as the header X-Webhook-Secret in a POST to /api/webhook. It is not shown again.");
  const path = optionalText(reply, "dockerHubPath");
  if (path) terminal.note(`Docker Hub cannot send headers. Give it the server's URL with the path ${path}`);
}

async function setEnabled(session: Session, enabled: boolean): Promise<void> {
  const reply = await request(session, "POST", "enabled", { enabled });
  session.terminal.note(requiredText(reply, "message"));
  if (optionalText(reply, "secret")) printSecret(session, reply);
}

async function printStatus(session: Session): Promise<void> {
  const reply = await request(session, "GET", "info");
  const state = requiredText(reply, "enabled") === "true" ? "enabled" : "disabled";
  session.terminal.print(`${state}, secret ${requiredText(reply, "secret") || "not set"}`);
}

export function addWebhookCommands(program: Command, session: Session): void {
  const help = examples({
    "Enable it and save its secret": "webhook enable > webhook-secret",
    "Replace a secret that has leaked": "webhook rotate",
  });
  const webhook = program
    .command("webhook")
    .description("let a registry or a pipeline ask for a check after a push")
    .addHelpText("after", help);
  const add = (name: string, description: string, action: () => Promise<void>): Command =>
    webhook.command(name).description(description).addHelpText("after", help).action(action);
  add("status", "show whether the webhook is enabled, and which secret it has", () => printStatus(session));
  add("enable", "enable the webhook, and print a new secret if it had none", () => setEnabled(session, true));
  add("disable", "disable the webhook and keep its secret", () => setEnabled(session, false));
  add("rotate", "print a new secret; the old one stops working", async () =>
    printSecret(session, await request(session, "POST", "secret")),
  );
}
