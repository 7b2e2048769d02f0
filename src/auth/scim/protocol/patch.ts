/** Brings every form of PATCH that directories send to one: an operation on one attribute. */
import { isRecord } from "../api/index.js";
import { attributesOf, plainName } from "./attributes.js";
import { ScimError } from "./errors.js";
import { type Filter, parseFilter } from "./filter.js";

/** From `attribute[filter].part`. */
export interface Operation {
  op: "add" | "replace" | "remove";
  attribute: string;
  filter?: Filter;
  part?: string;
  value: unknown;
}

const mostOperations = 20_000;

function targetOf(given: string): Omit<Operation, "op" | "value"> | undefined {
  // Some clients write a JSON pointer.
  const path = /^\/[\w/]+$/.test(given) ? given.slice(1).replaceAll("/", ".") : given.trim();
  const [, head = "", filter, tail = ""] = /^([^[]*)(?:\[(.*)\](\.[\w$-]+)?)?$/s.exec(path) ?? [];
  // An extension's attributes are taken, and not kept.
  if (plainName(head).startsWith("urn:")) return undefined;
  const [, attribute, part] = /^([a-z][\w-]*)(?:\.([\w$-]+))?$/.exec(plainName(head + tail)) ?? [];
  if (attribute) return { attribute, part, filter: filter === undefined ? undefined : parseFilter(filter) };
  throw new ScimError(
    "invalidPath",
    'A path cannot be read. Write it like name.givenName or emails[type eq "work"].value.',
  );
}

function expanded(operation: unknown): Operation[] {
  const { op: word, path, value } = isRecord(operation) ? operation : {};
  const op = typeof word === "string" ? word.toLowerCase() : "";
  if (op !== "add" && op !== "replace" && op !== "remove")
    throw new ScimError("invalidSyntax", "Each operation needs an op of add, replace or remove.");
  const at = (where: string, value: unknown): Operation[] => {
    const target = targetOf(where);
    return target ? [{ op, ...target, value }] : [];
  };
  if (op !== "remove" && value === undefined) throw new ScimError("invalidValue", `To ${op}, give a value.`);
  if (typeof path === "string" && path !== "") return at(path, value);
  if (path) throw new ScimError("invalidPath", "A path must be a string.");
  if (op === "remove") throw new ScimError("noTarget", "To remove, give a path.");
  if (!isRecord(value)) throw new ScimError("invalidValue", "With no path, the value must be an object of attributes.");
  return Object.entries(value).flatMap(([key, inner]) => at(key, inner));
}

export function operationsOf(body: unknown): Operation[] {
  const { operations } = attributesOf(body);
  if (Array.isArray(operations) && operations.length <= mostOperations) return operations.flatMap(expanded);
  throw new ScimError("invalidSyntax", `The body must have Operations: a list of at most ${mostOperations}.`);
}
