/** Issues the tokens that open a console, and redeems them. */
import { randomUUID } from "node:crypto";
import {
  ApiError,
  type ConsoleToken,
  Container,
  Host,
  messageOf,
  minute,
  type Permission,
  second,
  timestamp,
} from "../../api/index.js";
import { type ConsoleAccess, type ConsoleClaims, readConsoleToken } from "../../crypto/pki/index.js";
import { system } from "../caller.js";
import { bodyFields, type Call, pathParameter } from "../http/route.js";
import { parseCommand, requireSafeToCommand } from "../routes/agent-commands.js";

const lifetime = 5 * minute;
const maxLines = 10_000;
/** The command is in the token, which has to fit in a frame. */
const maxCommandBytes = 16 * 1024;
const defaultShell = ["sh", "-c", "if command -v bash >/dev/null; then exec bash; else exec sh; fi"];

export const permissionFor: Record<ConsoleAccess["access"], Permission> = {
  read: "logs.view",
  write: "containers.exec",
};

async function issueToken(call: Call, work: ConsoleAccess): Promise<ConsoleToken> {
  const { objects, request, clock, authority } = call;
  const { metadata, spec, status } = await objects.get(Container, pathParameter(request, "name"));
  await requireSafeToCommand(call, spec.host);
  const { hostID = "" } = (await objects.as(system).get(Host, spec.host)).status;
  const exp = Math.floor((clock.now() + lifetime) / second);
  const binding = { sub: objects.caller.username, aud: hostID, object: metadata.name, containerId: status.id ?? "" };
  const token = authority.signConsoleToken({ ...work, ...binding, jti: randomUUID(), exp });
  return { token, expiresAt: timestamp(exp * second) };
}

export function issueTerminalToken(call: Call): Promise<ConsoleToken> {
  const { command: requested = defaultShell, tty = true, stdin = true } = bodyFields(call.request);
  const command = parseCommand(requested);
  if (Buffer.byteLength(JSON.stringify(command)) > maxCommandBytes)
    throw new ApiError("BadRequest", "command is over 16 KiB. Send a long script as input to a shell.");
  if (typeof tty !== "boolean" || typeof stdin !== "boolean")
    throw new ApiError("BadRequest", "tty and stdin must be true or false.");
  return issueToken(call, { access: "write", command, tty, stdin });
}

export function issueLogsToken(call: Call): Promise<ConsoleToken> {
  const { lines = 50 } = bodyFields(call.request);
  if (typeof lines !== "number" || !Number.isInteger(lines) || lines < 0 || lines > maxLines)
    throw new ApiError("BadRequest", `lines must be a whole number from 0 to ${maxLines}.`);
  return issueToken(call, { access: "read", lines });
}

export function verifyToken({ authority, clock }: Call, token: string): ConsoleClaims {
  try {
    return readConsoleToken(token, authority.certificate, clock.now());
  } catch (error) {
    throw new ApiError("Unauthorized", messageOf(error));
  }
}

/** Marks a token as used, for every replica. An attempt by another user does not consume it. */
export async function redeemToken({ objects, expiring }: Call, { sub, jti }: ConsoleClaims): Promise<void> {
  if (sub !== objects.caller.username)
    throw new ApiError("Forbidden", "The console token was issued to another user. Ask for one of your own.");
  // Twice the token's lifetime, since the replicas' clocks may differ.
  if (!(await expiring.claim(`console:${jti}`, "", 2 * lifetime)))
    throw new ApiError("Unauthorized", "The console token has been used. Ask for a new one each time.");
}
