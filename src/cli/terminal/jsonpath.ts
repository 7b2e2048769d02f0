/** kubectl's dialect of JSONPath, which no library implements: templates, ranges, and filters that run no code. */
import { isRecord, UserError, valueAt } from "../../api/index.js";

/** Returns every value that the path matches. A missing field matches nothing. */
export type Path = (current: unknown, root?: unknown) => unknown[];
type Step = (value: unknown) => unknown[];
type Part = (current: unknown, root: unknown) => string;

const quoted = String.raw`"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'`;
const maxLength = 4096;

function syntaxError(text: string): UserError {
  return new UserError(
    `"${text.slice(0, 80)}" cannot be read as JSONPath. Write it like {.items[*].metadata.name}, with {end} after each {range}.`,
  );
}

function unquote(text: string): string {
  const escapes: Record<string, string> = { n: "\n", t: "\t", r: "\r" };
  return text.slice(1, -1).replace(/\\(.)/g, (_match, letter: string) => escapes[letter] ?? letter);
}

function isQuoted(text: string): boolean {
  return new RegExp(`^(?:${quoted})$`).test(text);
}

function children(value: unknown): unknown[] {
  return typeof value === "object" && value !== null ? Object.values(value) : [];
}

function descendants(value: unknown): unknown[] {
  return [value, ...children(value).flatMap(descendants)];
}

function asArray(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** Compares numbers numerically, and everything else as text. */
export function compare(a: unknown, b: unknown): number {
  if (typeof a === "number" && typeof b === "number") return a - b;
  const [left, right] = [formatValue(a), formatValue(b)];
  return Number(left > right) - Number(left < right);
}

function compileFilter(expression: string): Step {
  const [, left = expression, operator, right = ""] = /^(.*?)(==|!=|<=|>=|<|>)(.*)$/.exec(expression) ?? [];
  const operand = (text: string): Path => {
    if (isQuoted(text)) return () => [unquote(text)];
    if (/^-?\d+(\.\d+)?$/.test(text)) return () => [Number(text)];
    if (text === "true" || text === "false") return () => [text];
    if (text.startsWith("@")) return compileSteps(text);
    throw syntaxError(expression);
  };
  const first = operand(left.trim());
  if (operator === undefined) return (value) => asArray(value).filter((item) => first(item).length > 0);
  const second = operand(right.trim());
  const matches = (order: number): boolean =>
    operator === "!=" ? order !== 0 : operator.includes(order === 0 ? "=" : order < 0 ? "<" : ">");
  return (value) =>
    asArray(value).filter((item) => first(item).some((a) => second(item).some((b) => matches(compare(a, b)))));
}

function compileField(name: string): Step {
  return (value) => (isRecord(value) && Object.hasOwn(value, name) ? [valueAt(value, [name])] : []);
}

function compileSubscript(text: string): Step {
  if (text === "*") return children;
  if (isQuoted(text)) return compileField(unquote(text));
  if (/^-?\d+$/.test(text)) return (value) => asArray(value).slice(Number(text), Number(text) + 1 || undefined);
  const slice = /^(-?\d+)?:(-?\d+)?(?::([1-9]\d*))?$/.exec(text);
  if (!slice) throw syntaxError(`[${text}]`);
  const [from, to, stride = 1] = slice.slice(1).map((bound) => (bound === undefined ? undefined : Number(bound)));
  return (value) =>
    asArray(value)
      .slice(from, to)
      .filter((_item, index) => index % stride === 0);
}

function compileBrackets(text: string): Step {
  const [, expression] = /^\?\((.*)\)$/.exec(text.trim()) ?? [];
  if (expression !== undefined) return compileFilter(expression);
  const union = (text.match(new RegExp(`(?:${quoted}|[^,'"])+`, "g")) ?? [""]).map((each) =>
    compileSubscript(each.trim()),
  );
  return (value) => union.flatMap((step) => step(value));
}

function compileSteps(text: string): Path {
  const token = new RegExp(String.raw`(\.\.)|\.?((?:\\.|[^.[\]\s{}@$])+)|\[((?:${quoted}|[^\]'"])*)\]|\.`, "gy");
  const rest = text.replace(/^[$@]/, "");
  const tokens = [...rest.matchAll(token)];
  if (tokens.map(([whole]) => whole).join("") !== rest) throw syntaxError(text);
  const steps = tokens.flatMap(([, deep, name, inside]): Step[] => {
    if (deep) return [descendants];
    if (name !== undefined) return [name === "*" ? children : compileField(name.replace(/\\(.)/g, "$1"))];
    return inside === undefined ? [] : [compileBrackets(inside)];
  });
  return (current, root = current) =>
    steps.reduce<unknown[]>((values, step) => values.flatMap(step), [text.startsWith("$") ? root : current]);
}

/** One path, whose braces and first dot may be left out, as for --sort-by. */
export function compilePath(text: string): Path {
  if (text === "" || text.length > maxLength) throw syntaxError(text);
  return compileSteps(text.replace(/^\{(.*)\}$/, "$1").trim());
}

export function formatValue(value: unknown): string {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

/** Consumes `pieces` up to the {end} of `range`, or all of them at the top level. */
function compileSequence(pieces: string[], range?: string): Part {
  const parts: Part[] = [];
  for (;;) {
    const piece = pieces.shift();
    const inside = piece?.startsWith("{") ? piece.slice(1, -1).trim() : undefined;
    if (piece === undefined || inside === "end") {
      if ((piece === undefined) !== (range === undefined)) throw syntaxError(range ?? "{end}");
      return (current, root) => parts.map((part) => part(current, root)).join("");
    }
    if (inside === undefined || isQuoted(inside)) {
      parts.push(() => (inside === undefined ? piece : unquote(inside)));
    } else if (/^range\s/.test(inside)) {
      const [path, body] = [compileSteps(inside.slice("range".length).trim()), compileSequence(pieces, piece)];
      parts.push((current, root) =>
        path(current, root)
          .map((item) => body(item, root))
          .join(""),
      );
    } else {
      const path = compileSteps(inside);
      parts.push((current, root) => path(current, root).map(formatValue).join(" "));
    }
  }
}

export function compileTemplate(text: string): (value: unknown) => string {
  if (text === "" || text.length > maxLength) throw syntaxError(text);
  const pieces = text.match(new RegExp(String.raw`\{(?:${quoted}|[^}'"])*\}|[^{]+`, "gy")) ?? [];
  if (pieces.join("") !== text) throw syntaxError(text);
  const template = compileSequence([...pieces]);
  return (value) => template(value, value);
}
