/** The names of attributes ignore case, so they are put in lower case as a document is read. */
import * as v from "valibot";
import { isRecord } from "../../../api/index.js";
import { ScimError } from "./errors.js";

export type Attributes = Record<string, unknown>;

export const schemaIds = {
  User: "urn:ietf:params:scim:schemas:core:2.0:User",
  Group: "urn:ietf:params:scim:schemas:core:2.0:Group",
} as const;

/** In lower case, and without a core schema in front. */
export function normalizeName(name: string): string {
  return name.toLowerCase().replace(/^urn:ietf:params:scim:schemas:core:2\.0:(user|group):/, "");
}

function normalizeKeys(value: unknown, depth: number): unknown {
  if (depth > 10) throw new ScimError("invalidSyntax", "The body is nested more than 10 deep, which no resource is.");
  if (Array.isArray(value)) return value.map((item) => normalizeKeys(item, depth + 1));
  if (!isRecord(value)) return value;
  // A key of a patch may be a path, whose filter must keep its case.
  const normalizeKey = (key: string): string => (key.includes("[") ? key : normalizeName(key));
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [normalizeKey(key), normalizeKeys(inner, depth + 1)]),
  );
}

export function parseAttributes(document: unknown): Attributes {
  const attributes = normalizeKeys(document, 0);
  if (isRecord(attributes)) return attributes;
  throw new ScimError("invalidSyntax", "The body must be a JSON object.");
}

const shortText = v.pipe(v.string("must be a string"), v.maxLength(255, "must be 255 characters or fewer"));

export const requiredText = v.pipe(shortText, v.nonEmpty("must not be empty"));
/** Null and the empty string both mean that there is no value. */
export const optionalText = v.pipe(
  v.nullish(shortText, ""),
  v.transform((text) => text || undefined),
);
/** Entra ID sends "True" and "False". */
export const boolean = v.pipe(
  v.unknown(),
  v.transform((value) => (typeof value === "string" || typeof value === "boolean" ? String(value).toLowerCase() : "")),
  v.picklist(["true", "false"], "must be true or false"),
  v.transform((word) => word === "true"),
);

export function parseValue<T>(schema: v.GenericSchema<unknown, T>, value: unknown): T {
  const result = v.safeParse(schema, value, { message: "is missing, or has the wrong form" });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new ScimError("invalidValue", `${v.getDotPath(issue) ?? "The value"} ${issue.message}.`);
}

export interface Projection {
  attributes?: string;
  excludedAttributes?: string;
}

/** Whether a reply is to have a top-level attribute. Asking for a part of one gives all of it. */
export function isReturned({ attributes, excludedAttributes }: Projection, name: string): boolean {
  const namesIn = (list = ""): string[] => list.split(",").map((each) => normalizeName(each.trim()));
  const key = name.toLowerCase();
  if (key === "id" || key === "schemas") return true;
  if (attributes) return namesIn(attributes).some((each) => each.split(".")[0] === key);
  return !namesIn(excludedAttributes).includes(key);
}
