/** Normalizes the forms of PATCH that directories send into operations on one attribute each. */
import { isRecord } from "../../../api/index.js";
import { normalizeName, parseAttributes } from "./attributes.js";
import { ScimError } from "./errors.js";
import { type Filter, parseFilter } from "./filter.js";

/** From `attribute[filter].subAttribute`. */
export interface Operation {
  op: "add" | "replace" | "remove";
  attribute: string;
  filter?: Filter;
  subAttribute?: string;
  value: unknown;
}

const maxOperations = 20_000;

function parsePath(given: string): Omit<Operation, "op" | "value"> | undefined {
  // Some clients write a JSON pointer.
  const path = /^\/[\w/]+$/.test(given) ? given.slice(1).replaceAll("/", ".") : given.trim();
  const [, head = "", filter, tail = ""] = /^([^[]*)(?:\[(.*)\](\.[\w$-]+)?)?$/s.exec(path) ?? [];
  // An extension's attributes are accepted, but not stored.
  if (normalizeName(head).startsWith("urn:")) return undefined;
  const [, attribute, subAttribute] = /^([a-z][\w-]*)(?:\.([\w$-]+))?$/.exec(normalizeName(head + tail)) ?? [];
  if (attribute) return { attribute, subAttribute, filter: filter === undefined ? undefined : parseFilter(filter) };
  throw new ScimError(
    "invalidPath",
    'A path cannot be read. Write it like name.givenName or emails[type eq "work"].value.',
  );
}

function expandOperation(operation: unknown): Operation[] {
  const { op: word, path, value } = isRecord(operation) ? operation : {};
  const op = typeof word === "string" ? word.toLowerCase() : "";
  if (op !== "add" && op !== "replace" && op !== "remove")
    throw new ScimError("invalidSyntax", "Each operation needs an op of add, replace or remove.");
  const operationsAt = (where: string, value: unknown): Operation[] => {
    const target = parsePath(where);
    return target ? [{ op, ...target, value }] : [];
  };
  if (op !== "remove" && value === undefined) throw new ScimError("invalidValue", `To ${op}, give a value.`);
  if (typeof path === "string" && path !== "") return operationsAt(path, value);
  if (path) throw new ScimError("invalidPath", "A path must be a string.");
  if (op === "remove") throw new ScimError("noTarget", "To remove, give a path.");
  if (!isRecord(value)) throw new ScimError("invalidValue", "With no path, the value must be an object of attributes.");
  return Object.entries(value).flatMap(([key, inner]) => operationsAt(key, inner));
}

export function parseOperations(body: unknown): Operation[] {
  const { operations } = parseAttributes(body);
  if (Array.isArray(operations) && operations.length <= maxOperations) return operations.flatMap(expandOperation);
  throw new ScimError("invalidSyntax", `The body must have Operations: a list of at most ${maxOperations}.`);
}
