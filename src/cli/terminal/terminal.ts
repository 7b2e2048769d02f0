import { codeOf, messageOf } from "../api/index.js";

/** Control characters other than tab and line feed, and those that break or reorder a line. */
const unsafe = /[^\P{Cc}\t\n]|[\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Shows what a terminal would obey as an escape, one that JSON and YAML read back as the same character. */
export function harmless(text: string): string {
  return text.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** So that a message cannot pass itself off as further lines of the output. */
export function oneLine(text: string): string {
  return text.replace(/[\t\r\n]+/g, " ");
}

const styles = { bold: 1, red: 31, green: 32, yellow: 33 } as const;

/** All output passes through here, so no text from a container, a file or a server can drive the terminal. */
export class Terminal {
  readonly #closing = new AbortController();
  /** Aborts when nobody reads the output any longer. A command that changes things finishes its work regardless. */
  readonly closed: AbortSignal = this.#closing.signal;
  #exitCode = 0;

  constructor(private readonly process: Pick<NodeJS.Process, "stdout" | "stderr" | "env">) {
    process.stdout.on("error", (error) => this.#lose(error));
    // There is nowhere left to report this one.
    process.stderr.on("error", () => undefined);
  }

  /** The command's result. */
  print(text: string, style?: keyof typeof styles): void {
    if (!this.closed.aborted) this.process.stdout.write(`${this.#paint(this.process.stdout, text, style)}\n`);
  }

  /** A result whose line ends are the user's to choose. */
  write(text: string): void {
    if (!this.closed.aborted) this.process.stdout.write(harmless(text));
  }

  /** Anything else, which goes to standard error. */
  note(text: string): void {
    this.process.stderr.write(`${harmless(text)}\n`);
  }

  warn(text: string): void {
    this.process.stderr.write(`${this.#paint(this.process.stderr, "warning:", "yellow")} ${harmless(text)}\n`);
  }

  /** The command may go on, and will exit with this code. */
  error(text: string, exitCode = 1): void {
    this.exitWith(exitCode);
    this.process.stderr.write(`${this.#paint(this.process.stderr, "error:", "red")} ${harmless(text)}\n`);
  }

  /** The highest code that is asked for wins. */
  exitWith(code: number): void {
    this.#exitCode = Math.max(this.#exitCode, code);
  }

  /** Resolves when all that was printed has been taken. */
  flush(): Promise<void> {
    if (this.closed.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      this.process.stdout.write("", (error) => {
        if (error) this.#lose(error);
        resolve();
      });
    });
  }

  /** The exit code, once the output has been written or has failed to be. */
  async finish(): Promise<number> {
    await this.flush();
    return this.#exitCode;
  }

  #lose(error: Error): void {
    if (this.closed.aborted) return;
    this.#closing.abort();
    if (codeOf(error) !== "EPIPE") this.error(`The output could not be written (${messageOf(error)}).`);
  }

  #paint(stream: NodeJS.WriteStream, text: string, style: keyof typeof styles | undefined): string {
    const { NO_COLOR, TERM } = this.process.env;
    const coloured = style && stream.isTTY && !NO_COLOR && TERM !== "dumb";
    return coloured ? `\x1b[${styles[style]}m${harmless(text)}\x1b[0m` : harmless(text);
  }
}
