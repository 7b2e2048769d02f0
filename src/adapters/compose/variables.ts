/** Compose's variables and `.env` files. Text keeps track of where each piece of it was written, so that it can be edited. */
import { ComposeError } from "./errors.js";

export interface Piece {
  text: string;
  /** Absent if the file does not hold this very text, as where it has escapes. */
  at?: { file: string; offset: number };
  /** The variable that supplied it. */
  variable?: string;
}

export type Variables = Map<string, Piece[]>;

/** Variables that refer to each other can double the text at each line. */
const maxLength = 2 ** 20;
const maxNesting = 20;

export const textOf = (pieces: readonly Piece[]): string => pieces.map(({ text }) => text).join("");

function slice({ text, at }: Piece, start: number, end: number): Piece {
  return { text: text.slice(start, end), at: at && { file: at.file, offset: at.offset + start } };
}

/** The index of the brace that closes a `${` whose content starts at `start`. */
function findClosingBrace(text: string, start: number): number {
  for (let at = start, depth = 1; at < text.length; at++) {
    if (text[at] === "{") depth++;
    if (text[at] === "}" && --depth === 0) return at;
  }
  return text.length;
}

/** Replaces `$NAME`, `${NAME}` and the forms with `-`, `+` and `?`. A variable that is not set is empty. */
export function interpolate(source: Piece, variables: Variables, depth = 0): Piece[] {
  const { text } = source;
  const pieces: Piece[] = [];
  const pattern = /\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(:?[-+?])?)/g;
  let [done, length] = [0, 0];
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const [, bare, braced, operator = ""] = match;
    const variable = bare ?? braced;
    pieces.push(slice(source, done, match.index + (variable ? 0 : 1)));
    const end = braced ? findClosingBrace(text, pattern.lastIndex) : pattern.lastIndex - 1;
    const argument = slice(source, pattern.lastIndex, end);
    done = pattern.lastIndex = end + 1;
    if (!variable) continue;
    const value = variables.get(variable);
    const isSet = value !== undefined && (!operator.startsWith(":") || textOf(value) !== "");
    const usesArgument = operator.endsWith(isSet ? "+" : "-");
    if (usesArgument && depth >= maxNesting) throw new ComposeError("Variables are nested too deeply. Simplify them.");
    const result = usesArgument
      ? interpolate(argument, variables, depth + 1)
      : operator.endsWith("+")
        ? []
        : (value ?? []);
    for (const piece of result) {
      pieces.push({ variable, ...piece });
      length += piece.text.length;
    }
    if (length > maxLength) throw new ComposeError(`The variable ${variable} expands to over 1 MiB. Shorten it.`);
  }
  pieces.push(slice(source, done, text.length));
  return pieces.filter((piece) => piece.text !== "");
}

const assignment =
  /^[ \t\ufeff]*(?:export[ \t]+)?([\w.[\]-]+)[ \t]*[=:][ \t]*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\r\n]*))/dgms;
const escapes: Record<string, string> = { n: "\n", r: "\r", t: "\t", $: "$$", '"': '"', "\\": "\\" };

/** The variables that a file sets. Its values can refer to those before them, and to those in `outer`. */
export function parseEnvFile(file: string, content: string, outer: Variables = new Map()): Variables {
  const own: Variables = new Map();
  const visible = new Map(outer);
  for (const match of content.matchAll(assignment)) {
    const [, name = "", double, single, plain = ""] = match;
    const [offset = 0] = match.indices?.slice(2).find(Boolean) ?? [];
    const written = double ?? single ?? plain.replace(/ #.*/, "").trimEnd();
    const text =
      double === undefined ? written : written.replace(/\\(.)/g, (whole, letter) => escapes[letter] ?? whole);
    const piece = { text, at: text === written ? { file, offset } : undefined };
    const value = single === undefined ? interpolate(piece, visible) : [piece];
    own.set(name, value);
    if (!outer.has(name)) visible.set(name, value);
  }
  return own;
}
