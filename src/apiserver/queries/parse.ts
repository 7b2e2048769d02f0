import * as v from "valibot";
import { ApiError, type Query } from "../../api/index.js";

const maxQueries = 24;

const text = v.pipe(v.string("must be a string"), v.maxLength(512, "must be 512 characters or fewer"));
const list = <S extends v.GenericSchema>(item: S, max: number) =>
  v.optional(v.pipe(v.array(item, "must be a list"), v.maxLength(max, `must have ${max} items or fewer`)));
const integer = (max: number) => {
  const message = `must be a whole number from 0 to ${max}`;
  return v.optional(v.pipe(v.number(message), v.integer(message), v.minValue(0, message), v.maxValue(max, message)));
};
const misplaced = "is missing, or is not a field of a query";

const comparison = {
  field: text,
  in: list(text, 200),
  notIn: list(text, 200),
  below: v.optional(text),
  above: v.optional(text),
};
const filter = v.strictObject({ ...comparison, or: v.optional(v.strictObject(comparison, misplaced)) }, misplaced);

const auditParameter = v.picklist(
  ["user", "action", "address", "outcome", "target", "q", "since", "until", "before"],
  "is not a parameter of the audit log",
);

const query = v.strictObject(
  {
    resource: text,
    parameters: v.optional(v.record(auditParameter, text, "must be an object")),
    labelSelector: v.optional(text),
    newestBy: v.optional(text),
    where: list(filter, 12),
    search: v.optional(text),
    searchIn: list(text, 8),
    sort: list(text, 4),
    offset: integer(1_000_000_000),
    limit: integer(500),
    countBy: list(text, 6),
  },
  misplaced,
);

function parseOne(given: unknown): Query {
  let value: unknown;
  try {
    value = JSON.parse(String(given));
  } catch {
    throw new ApiError("BadRequest", 'q must be JSON, such as {"resource":"hosts"}.');
  }
  const result = v.safeParse(query, value);
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new ApiError("BadRequest", `In q, ${v.getDotPath(issue) ?? "resource"} ${issue.message}.`);
}

/** Reads the values of the parameter q. */
export function parseQueries(given: unknown): Query[] {
  const all = [given ?? []].flat();
  if (all.length > 0 && all.length <= maxQueries) return all.map(parseOne);
  throw new ApiError("BadRequest", `Give the parameter q from 1 to ${maxQueries} times, each with one query.`);
}
