import { type ApiObject, builtInRoles, type Kind, type Page, type Query } from "../../api/index.js";
import { isScoped } from "../caller.js";
import type { Objects } from "../objects/objects.js";
import { compileField, compileFilter } from "./fields.js";

/** Keeps a count by a field that is unique to each object from being as long as the list. */
const maxValues = 200;
const maxWords = 8;

function compileSearch({ search = "", searchIn = ["metadata.name"] }: Query): (object: ApiObject) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean).slice(0, maxWords);
  const readers = searchIn.map(compileField);
  if (words.length === 0) return () => true;
  return (object) => {
    let text = "";
    for (const read of readers) text += `${read(object).toLowerCase()} `;
    return words.every((word) => text.includes(word));
  };
}

function sortBy(objects: ApiObject[], fields: string[]): ApiObject[] {
  if (fields.length === 0) return objects;
  const readers = fields.map((field) => compileField(field.replace(/^-/, "")));
  const signs = fields.map((field) => (field.startsWith("-") ? -1 : 1));
  const keyed = objects.map((object) => ({ object, keys: readers.map((read) => read(object)) }));
  keyed.sort((a, b) => {
    for (let at = 0; at < signs.length; at++) {
      const [one = "", other = ""] = [a.keys[at], b.keys[at]];
      if (one !== other) return (one < other ? -1 : 1) * (signs[at] ?? 1);
    }
    return 0;
  });
  return keyed.map(({ object }) => object);
}

function newest(objects: ApiObject[], field: string | undefined): ApiObject[] {
  if (field === undefined) return objects;
  const read = compileField(field);
  const kept = new Map(sortBy(objects, ["metadata.creationTimestamp"]).map((object) => [read(object), object]));
  return objects.filter((object) => kept.get(read(object)) === object);
}

function countValues(objects: ApiObject[], field: string): Record<string, number> {
  const [read, counts] = [compileField(field), new Map<string, number>()];
  for (const object of objects) {
    const value = read(object);
    counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  return Object.fromEntries([...counts].sort(([, a], [, b]) => b - a).slice(0, maxValues));
}

/** One page of what the caller may list. */
export async function listPage(objects: Objects, kind: Kind, query: Query): Promise<Page> {
  const { labelSelector, where = [], sort = [], offset = 0, limit = 50, countBy = [] } = query;
  const tests = [...where.map(compileFilter), compileSearch(query)];
  const listed = await objects.list(kind, { labelSelector, resourceVersion: "0" });
  const matches = newest(listed.items, query.newestBy).filter((object) => tests.every((test) => test(object)));
  const items = limit === 0 ? [] : sortBy(matches, sort).slice(offset, offset + limit);
  const scoped = builtInRoles.admin
    .filter((permission) => isScoped(objects.caller, permission))
    .map((permission) => [
      permission,
      items.filter(objects.permitted(permission)).map(({ metadata }) => metadata.name),
    ]);
  return {
    total: matches.length,
    items,
    counts: Object.fromEntries(countBy.map((field) => [field, countValues(matches, field)])),
    scoped: Object.fromEntries(scoped),
  };
}
