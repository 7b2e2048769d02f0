import { Composer, type CST, type Document, Lexer, type LineCounter, Parser, type YAMLError } from "yaml";
import { limits } from "./limits.js";
import { ManifestError } from "./problems.js";

export const tooDeep = `mappings and lists are nested over the limit of ${limits.depth} levels`;

export const foreignComment = 'neither YAML nor JSON has this kind of comment; start it with "#", or remove it';

const colonOrIndent = 'check the indentation here, and put a value in quotes if it holds ": "';

/** The parser's own words are for people who know YAML's grammar, and some of them quote the text. */
const remedies: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "a tab is used for indentation; YAML allows only spaces",
  BLOCK_AS_IMPLICIT_KEY: `a mapping starts where it cannot; ${colonOrIndent}`,
  MULTILINE_IMPLICIT_KEY: 'a key is not followed by ": "; check the indentation, and the space after the colon',
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an unknown escape; use single quotes, or double the backslash",
  UNEXPECTED_TOKEN: 'this cannot be read as YAML; put a value in quotes if it starts with a symbol such as "|" or ">"',
  TAG_RESOLVE_FAILED: 'a value starts with "!", which YAML takes for a tag; put it in quotes',
};

/** Lines that the parser stumbles over only further on. Any may be harmless in a text block, so they only explain an error. */
const strayLines: [RegExp, string][] = [
  [/^```/m, "this is a Markdown fence, as left by copying from a document; remove it and its partner"],
  [/^<{7} /m, "this marks a conflict from a merge; resolve it"],
  [/^\/[/*]/m, foreignComment],
];

function syntaxError(text: string, message: string, line: number): ManifestError {
  for (const [pattern, cause] of strayLines) {
    const at = text.search(pattern);
    if (at >= 0) return new ManifestError(cause, text.slice(0, at).split("\n").length);
  }
  return new ManifestError(message, line);
}

/** Stops at the depth limit while it reads, since the composer recurses. */
function* tokenize(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type !== "error") yield token;
      else throw syntaxError(text, `this cannot be read as YAML; ${colonOrIndent}`, lines.linePos(token.offset).line);
    }
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > limits.depth + 2) throw new ManifestError(tooDeep, lines.linePos(parser.offset).line);
  }
  yield* parser.end();
}

/** Tools such as jq print one JSON object after another. The marker goes on the same line, to keep line numbers. */
function separateJsonValues(text: string): string {
  return /^\s*\{/.test(text) ? text.replace(/(\}[ \t]*\n+)(?=\{)/g, "$1--- ") : text;
}

/** Each document of a text, recording where lines start. Throws ManifestError at the first syntax error. */
export function* parseDocuments(text: string, lines: LineCounter): Generator<Document.Parsed> {
  // Duplicate keys are found later: the library's own check takes quadratic time.
  const composer = new Composer({ schema: "core", merge: false, resolveKnownTags: false, uniqueKeys: false });
  for (const document of composer.compose(tokenize(separateJsonValues(text), lines))) {
    const error = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
    if (error) {
      const message = remedies[error.code] ?? `this cannot be read as YAML: ${error.message.slice(0, 120)}`;
      throw syntaxError(text, message, lines.linePos(error.pos[0]).line);
    }
    yield document;
  }
}
