/** SCIM filters. The library only parses them, since its matcher is case-sensitive and SCIM mostly is not. */
import { type Compare, type Filter, parse } from "scim2-parse-filter";
import { isRecord } from "../../../api/index.js";
import { normalizeName } from "./attributes.js";
import { ScimError } from "./errors.js";

export type { Filter };

const maxFilterLength = 2048;
const caseExact = ["id", "externalid"];

/** `known` lists the paths that may be asked about, in lower case. Paths come back in lower case too. */
export function parseFilter(text: string, known?: readonly string[]): Filter {
  if (text.length > maxFilterLength)
    throw new ScimError("invalidFilter", `The filter is over ${maxFilterLength} characters. Shorten it.`);
  const strings: string[] = [];
  let filter: Filter;
  try {
    // The library doubles backslashes, as in DOMAIN\\user, so it is given each string's number in its place.
    filter = parse(text.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) => `"${strings.push(JSON.parse(quoted)) - 1}"`));
  } catch {
    throw new ScimError("invalidFilter", 'The filter cannot be read. Write it like userName eq "name".');
  }
  function normalize(node: Filter, prefix: string): Filter {
    if ("filters" in node) return { ...node, filters: node.filters.map((each) => normalize(each, prefix)) };
    if (node.op === "not") return { ...node, filter: normalize(node.filter, prefix) };
    const attrPath = normalizeName(node.attrPath);
    if (known && !known.includes(prefix + attrPath))
      throw new ScimError(
        "invalidFilter",
        `There is no filtering by ${node.attrPath}. Use one of ${known.join(", ")}.`,
      );
    if (node.op === "[]") return { ...node, attrPath, valFilter: normalize(node.valFilter, `${attrPath}.`) };
    if (node.op === "pr" || typeof node.compValue !== "string") return { ...node, attrPath };
    return { ...node, attrPath, compValue: strings[Number(node.compValue)] ?? "" };
  }
  return normalize(filter, "");
}

function valuesAt(value: unknown, [first, ...rest]: string[]): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, first === undefined ? [] : [first, ...rest]));
  if (first === undefined) return value === undefined || value === null ? [] : [value];
  const key = isRecord(value) ? Object.keys(value).find((each) => each.toLowerCase() === first) : undefined;
  return isRecord(value) && key !== undefined ? valuesAt(value[key], rest) : [];
}

function compare(found: unknown, { op, attrPath, compValue }: Compare): boolean {
  const textOf = (value: unknown): string =>
    caseExact.includes(attrPath) ? String(value) : String(value).toLowerCase();
  const [actual, expected] = [textOf(isRecord(found) ? found.value : found), textOf(compValue)];
  const order = /^meta\.(created|lastmodified)$/.test(attrPath)
    ? Date.parse(String(found)) - Date.parse(String(compValue))
    : Number(actual > expected) - Number(actual < expected);
  const texts = { co: actual.includes(expected), sw: actual.startsWith(expected), ew: actual.endsWith(expected) };
  return { ...texts, eq: order === 0, ne: order !== 0, gt: order > 0, ge: order >= 0, lt: order < 0, le: order <= 0 }[
    op
  ];
}

export function matchesFilter(filter: Filter, resource: unknown): boolean {
  if ("filters" in filter)
    return filter.filters[filter.op === "and" ? "every" : "some"]((each) => matchesFilter(each, resource));
  if (filter.op === "not") return !matchesFilter(filter.filter, resource);
  const values = valuesAt(resource, filter.attrPath.split("."));
  if (filter.op === "[]") return values.some((value) => matchesFilter(filter.valFilter, value));
  if (filter.op === "pr") return values.length > 0;
  if (values.length === 0) return filter.op === (filter.compValue === null ? "eq" : "ne");
  return values.some((value) => compare(value, filter));
}

/** The values that every match must have, by path. An index can find those. */
export function equalityTerms(filter: Filter): [path: string, value: Compare["compValue"]][] {
  if (filter.op === "and") return filter.filters.flatMap(equalityTerms);
  return filter.op === "eq" ? [[filter.attrPath, filter.compValue]] : [];
}
