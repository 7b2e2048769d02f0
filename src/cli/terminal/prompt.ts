import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UserError } from "../../api/index.js";
import { readBytes } from "../objects/files.js";
import type { Session } from "../session.js";
import { escapeControls } from "./terminal.js";

const maxLineLength = 4096;

/** Uses one reader for all the questions, so that answers typed ahead are not lost. */
export async function askEach(
  { process }: Pick<Session, "process">,
  questions: string[],
  hidden: boolean,
): Promise<string[]> {
  let muted = false;
  const output = new Writable({
    write(chunk, _encoding, done) {
      if (!muted) process.stderr.write(chunk);
      done();
    },
  });
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const question of questions) {
      if (hidden) process.stderr.write(escapeControls(question));
      muted = hidden;
      reader.setPrompt(escapeControls(question));
      if (!hidden) reader.prompt();
      const { done, value } = await lines.next();
      if (hidden) process.stderr.write("\n");
      if (done) throw new UserError("Cancelled.");
      answers.push(value);
    }
    return answers;
  } finally {
    reader.close();
  }
}

/** Prompts on the terminal, or throws `noTerminalMessage` if there is none. `hidden` turns off echo. */
export async function ask(
  session: Session,
  question: string,
  noTerminalMessage: string,
  hidden = false,
): Promise<string> {
  if (!session.process.stdin.isTTY) throw new UserError(noTerminalMessage);
  const [answer = ""] = await askEach(session, [question], hidden);
  return answer;
}

/** Prompts twice on a terminal, and otherwise reads standard input. */
export async function askNewPassword(session: Session): Promise<string> {
  if (!session.process.stdin.isTTY) return readPipedLine(session);
  const [password = "", repeated] = await askEach(session, ["New password: ", "Once more: "], true);
  if (password === repeated) return password;
  throw new UserError("The two passwords differ, and nothing was changed. Try again.");
}

/** A password or a token that is piped in. */
export async function readPipedLine({ process }: Session): Promise<string> {
  const line = new TextDecoder().decode(await readBytes(process.stdin, maxLineLength)).replace(/\r?\n$/, "");
  if (line === "" || line.length > maxLineLength || line.includes("\n"))
    throw new UserError("Standard input must contain one line, with the password or token.");
  return line;
}
