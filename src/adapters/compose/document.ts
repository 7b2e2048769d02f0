/** One Compose file as values, with its variables replaced. */
import { isRecord } from "../../api/index.js";
import { interpolate, type Piece, textOf, type Variables } from "./variables.js";

export type Mapping = Record<string, unknown>;

/** A string, and where it was written. */
export class Written {
  constructor(readonly pieces: Piece[]) {}

  toString(): string {
    return textOf(this.pieces);
  }
}

/** Ends the key of a value that has the tag !override or !reset, and so replaces what an earlier file gave. */
export const replaceMark = "\0";

/** Only an image stays `Written`. Without `variables`, every `$` stays as it is. */
function resolve(value: unknown, key: string, variables: Variables | undefined): unknown {
  if (value instanceof Written) {
    const pieces = variables ? value.pieces.flatMap((piece) => interpolate(piece, variables)) : value.pieces;
    return key.replace(replaceMark, "") === "image" ? new Written(pieces) : textOf(pieces);
  }
  if (Array.isArray(value)) return value.map((item) => resolve(item, "", variables));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, resolve(inner, name, variables)]));
}

/** Undefined if it is not valid YAML. The parser's messages quote the file, which may hold secrets. */
export async function parseComposeFile(
  file: string,
  content: string,
  variables: Variables | undefined,
): Promise<Mapping[] | undefined> {
  const { isNode, isScalar, parseAllDocuments, visit } = await import("yaml");
  const documents: unknown[] = [];
  for (const document of parseAllDocuments(content, { merge: true, logLevel: "silent" })) {
    if (document.errors.length > 0) return undefined;
    visit(document, {
      Pair(_key, pair) {
        const tag = isNode(pair.value) ? pair.value.tag : undefined;
        if (!isScalar(pair.key) || (tag !== "!reset" && tag !== "!override")) return;
        pair.key.value = `${pair.key.value}${replaceMark}`;
        if (tag === "!reset") pair.value = null;
      },
      Scalar(key, node) {
        const { value: text, range } = node;
        if (key === "key" || typeof text !== "string" || !range) return;
        const found = content.slice(range[0], range[1]).indexOf(text);
        node.value = new Written([{ text, at: found < 0 ? undefined : { file, offset: range[0] + found } }]);
      },
    });
    try {
      documents.push(resolve(document.toJS({ maxAliasCount: 10_000 }) ?? {}, "", variables));
    } catch {
      // Too many aliases, one that holds itself, or a merge of what is not a mapping.
      return undefined;
    }
  }
  return documents.every(isRecord) ? documents : undefined;
}
