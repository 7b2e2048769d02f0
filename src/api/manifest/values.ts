import {
  type Alias,
  isAlias,
  isMap,
  isScalar,
  LineCounter,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import { isRecord } from "../index.js";
import { decode } from "./decode.js";
import { limits } from "./limits.js";
import { ManifestError } from "./problems.js";
import { foreignComment, parseDocuments, tooDeep } from "./syntax.js";

/** A value, with where and how it and its parts were written. */
export interface Located {
  value: unknown;
  line: number;
  /** The text of a scalar that has no quotes. */
  spelling?: string;
  /** By key or index. */
  parts?: Map<string, Located>;
}

/** Turns one file's syntax trees into JSON values. It follows aliases itself, so as to count what they add. */
class Converter {
  private readonly anchors = new Map<string, ParsedNode>();
  private readonly targets = new WeakMap<Alias, ParsedNode>();
  private outermostAlias: Alias.Parsed | undefined;
  private aliasedValues = 0;
  private aliasedText = 0;

  constructor(private readonly lines: LineCounter) {}

  document(root: ParsedNode): Located {
    this.anchors.clear();
    return this.convert(root, 0);
  }

  private lineNumber(node: ParsedNode): number {
    return this.lines.linePos(node.range[0]).line;
  }

  private convert(node: ParsedNode, depth: number): Located {
    if (isAlias(node)) return this.alias(node, depth);
    if (this.outermostAlias) this.countAliased(node, this.outermostAlias);
    else if (node.anchor) this.anchors.set(node.anchor, node);
    if (isScalar(node)) return this.scalar(node);
    if (depth >= limits.depth) throw new ManifestError(tooDeep, this.lineNumber(node));
    return isMap(node) ? this.mapping(node, depth + 1) : this.list(node, depth + 1);
  }

  private countAliased(node: ParsedNode, alias: Alias.Parsed): void {
    this.aliasedText += isScalar(node) ? node.source.length : 0;
    if (++this.aliasedValues <= limits.aliasedValues && this.aliasedText <= limits.bytes) return;
    throw new ManifestError(
      `aliases expand past the limit of ${limits.aliasedValues} values or ${limits.bytes / 2 ** 20} MiB a file; use fewer, or split the file`,
      this.lineNumber(alias),
    );
  }

  private alias(node: Alias.Parsed, depth: number): Located {
    // An anchor's name may be used again, so an alias keeps the meaning that it had where it was written.
    const target = this.targets.get(node) ?? this.anchors.get(node.source);
    if (!target) {
      throw new ManifestError(
        'a value starts with "*", which YAML takes for an alias, but this document has no such anchor before it; put a pattern in quotes',
        this.lineNumber(node),
      );
    }
    this.targets.set(node, target);
    const outer = this.outermostAlias;
    this.outermostAlias ??= node;
    const located = this.convert(target, depth);
    this.outermostAlias = outer;
    return located;
  }

  private scalar(node: Scalar.Parsed): Located {
    const { value, source } = node;
    const line = this.lineNumber(node);
    if (node.type !== "PLAIN") return { value, line };
    if (/^[“”„‘’].*[“”‘’]$/.test(source)) {
      throw new ManifestError("a value is in curly quotes, which YAML takes as part of it; type straight ones", line);
    }
    if (typeof value === "number" && /^[-+]?0\d+$/.test(source)) {
      throw new ManifestError(
        "a number has a leading zero, which some tools read as octal; put it in quotes if it is text, or drop the zero",
        line,
      );
    }
    if (typeof value === "number" && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
      throw new ManifestError(
        "a value reads as a number too large to keep exactly; put it in quotes if it is text",
        line,
      );
    }
    return { value, line, spelling: source };
  }

  private list(node: YAMLSeq.Parsed, depth: number): Located {
    const items = node.items.map((item) => this.convert(item, depth));
    const parts = new Map(items.map((item, index) => [String(index), item]));
    return { value: items.map(({ value }) => value), line: this.lineNumber(node), parts };
  }

  private mapping(node: YAMLMap.Parsed, depth: number): Located {
    const own = new Map<string, Located>();
    const merged: Located[] = [];
    for (const pair of node.items) {
      const key = this.convert(pair.key, depth);
      const line = this.lineNumber(pair.key);
      if (key.parts) {
        throw new ManifestError("a key is a mapping or a list; if this is a template's {{ }}, render it first", line);
      }
      const part: Located = { ...(pair.value ? this.convert(pair.value, depth) : { value: null }), line };
      const name = key.spelling ?? String(key.value);
      if (/^\/[/*]/.test(key.spelling ?? "")) throw new ManifestError(foreignComment, line);
      const earlier = own.get(name);
      if (earlier) {
        const remedy = /^(apiVersion|kind)$/.test(name) ? 'put a line of "---" between objects' : "keep one of them";
        throw new ManifestError(`duplicate key "${name.slice(0, 80)}", first on line ${earlier.line}; ${remedy}`, line);
      }
      if (key.spelling === "<<") merged.push(part);
      else own.set(name, part);
    }
    for (const source of merged.flatMap((part) => (Array.isArray(part.value) ? partsOf(part) : [part]))) {
      if (!isRecord(source.value)) throw new ManifestError('"<<" takes a mapping or a list of mappings', source.line);
      for (const [name, part] of source.parts ?? []) if (!own.has(name)) own.set(name, part);
    }
    const value = Object.fromEntries([...own].map(([name, part]) => [name, part.value]));
    return { value, line: this.lineNumber(node), parts: own };
  }
}

export function partsOf(located: Located | undefined): Located[] {
  return [...(located?.parts?.values() ?? [])];
}

/** The value of each document that has one. Throws ManifestError. */
export function* parseFile(bytes: Uint8Array): Generator<Located> {
  const lines = new LineCounter();
  const converter = new Converter(lines);
  for (const { contents } of parseDocuments(decode(bytes), lines)) {
    const located = contents && converter.document(contents);
    if (located && located.value !== null) yield located;
  }
}

/** What a field path such as spec.windows[0] leads to, or else the nearest thing above it that is there. */
export function locate(root: Located, field: string): { located: Located; exact: boolean } {
  let located = root;
  for (const [, bracketed, plain = ""] of field.matchAll(/\[([^\]]*)\]|([^.[]+)/g)) {
    const part = located.parts?.get(bracketed ?? plain);
    if (!part) return { located, exact: false };
    located = part;
  }
  return { located, exact: true };
}
