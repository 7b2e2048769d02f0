import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UserError } from "../api/index.js";
import { bytesOf } from "./files.js";
import type { Session } from "./session.js";
import { harmless } from "./terminal.js";

const longestLine = 4096;

/** One reader takes all the answers, so that none which is typed ahead gets lost. */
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
      if (hidden) process.stderr.write(harmless(question));
      muted = hidden;
      reader.setPrompt(harmless(question));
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

/** Asks at the terminal. `otherwise` is the error where there is none, and `hidden` keeps the answer off the screen. */
export async function ask(session: Session, question: string, otherwise: string, hidden = false): Promise<string> {
  if (!session.process.stdin.isTTY) throw new UserError(otherwise);
  const [answer = ""] = await askEach(session, [question], hidden);
  return answer;
}

/** Asked for twice at a terminal, and otherwise piped in. */
export async function newPassword(session: Session): Promise<string> {
  if (!session.process.stdin.isTTY) return pipedLine(session);
  const [password = "", repeated] = await askEach(session, ["New password: ", "Once more: "], true);
  if (password === repeated) return password;
  throw new UserError("The two passwords differ, and nothing was changed. Try again.");
}

/** A password or a token that is piped in. */
export async function pipedLine({ process }: Session): Promise<string> {
  const line = new TextDecoder().decode(await bytesOf(process.stdin, longestLine)).replace(/\r?\n$/, "");
  if (line === "" || line.length > longestLine || line.includes("\n"))
    throw new UserError("Standard input must hold one line, with the password or token.");
  return line;
}
