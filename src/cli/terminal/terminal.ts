import { codeOf, messageOf } from "../../api/index.js";

/** Control characters other than tab and line feed, and those that break or reorder a line. */
const unsafe = /[^\P{Cc}\t\n]|[\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Replaces control characters with \u escapes, which JSON and YAML read back as the same character. */
export function escapeControls(text: string): string {
  return text.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Replaces line breaks and tabs, so that a message cannot forge further lines of output. */
export function toSingleLine(text: string): string {
  return text.replace(/[\t\r\n]+/g, " ");
}

const styles = { bold: 1, red: 31, green: 32, yellow: 33 } as const;

/** All output passes through here, so no text from a container, a file or a server can send it control codes. */
export class Terminal {
  readonly #closing = new AbortController();
  /** Aborts when nobody reads the output any longer. A command that changes things finishes its work regardless. */
  readonly closed: AbortSignal = this.#closing.signal;
  #exitCode = 0;

  constructor(private readonly process: Pick<NodeJS.Process, "stdout" | "stderr" | "env">) {
    process.stdout.on("error", (error) => this.#onOutputError(error));
    // There is nowhere left to report this one.
    process.stderr.on("error", () => undefined);
  }

  /** Prints a line of the command's result to standard output. */
  print(text: string, style?: keyof typeof styles): void {
    if (!this.closed.aborted) this.process.stdout.write(`${this.#style(this.process.stdout, text, style)}\n`);
  }

  /** Like `print`, without the trailing newline. */
  write(text: string): void {
    if (!this.closed.aborted) this.process.stdout.write(escapeControls(text));
  }

  /** Prints a line to standard error. */
  note(text: string): void {
    this.process.stderr.write(`${escapeControls(text)}\n`);
  }

  warn(text: string): void {
    this.process.stderr.write(`${this.#style(this.process.stderr, "warning:", "yellow")} ${escapeControls(text)}\n`);
  }

  /** Prints an error and sets the exit code, without stopping the command. */
  error(text: string, exitCode = 1): void {
    this.exitWith(exitCode);
    this.process.stderr.write(`${this.#style(this.process.stderr, "error:", "red")} ${escapeControls(text)}\n`);
  }

  /** The highest code that is asked for wins. */
  exitWith(code: number): void {
    this.#exitCode = Math.max(this.#exitCode, code);
  }

  /** Resolves when everything printed so far has been written. */
  flush(): Promise<void> {
    if (this.closed.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      this.process.stdout.write("", (error) => {
        if (error) this.#onOutputError(error);
        resolve();
      });
    });
  }

  /** The exit code, once the output has been written or has failed to be. */
  async finish(): Promise<number> {
    await this.flush();
    return this.#exitCode;
  }

  #onOutputError(error: Error): void {
    if (this.closed.aborted) return;
    this.#closing.abort();
    if (codeOf(error) !== "EPIPE") this.error(`The output could not be written (${messageOf(error)}).`);
  }

  #style(stream: NodeJS.WriteStream, text: string, style: keyof typeof styles | undefined): string {
    const { NO_COLOR, TERM } = this.process.env;
    const colored = style && stream.isTTY && !NO_COLOR && TERM !== "dumb";
    return colored ? `\x1b[${styles[style]}m${escapeControls(text)}\x1b[0m` : escapeControls(text);
  }
}
