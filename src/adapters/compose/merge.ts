/** How a later file, or a service that extends another, changes what came before. */
import { isRecord } from "../../api/index.js";
import { type Mapping, replaceMark, Written } from "./document.js";

/** These may be lists of `key=value`, or mappings. */
const keyValueFields = ["environment", "labels", "annotations", "sysctls"];
const replacedLists = ["command", "entrypoint", "test"];

export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value == null ? [] : [value]);

function toMapping(field: string, value: unknown): unknown {
  if (!Array.isArray(value)) return value;
  if (field === "networks") return Object.fromEntries(value.map((name) => [name, null]));
  if (!keyValueFields.includes(field)) return value;
  return Object.fromEntries(
    value.map((entry) => {
      const [key, ...rest] = String(entry).split("=");
      return [key, rest.length > 0 ? rest.join("=") : null];
    }),
  );
}

/** A later item with the same identity takes the place of the earlier. */
function identityOf(field: string, item: unknown): string {
  if (field !== "volumes" && field !== "devices") return JSON.stringify(item);
  const [source = "", target = source] = isRecord(item) ? [String(item.target)] : String(item).split(":");
  return target;
}

function mergeField(field: string, earlier: unknown, later: unknown): unknown {
  const value = toMapping(field, later);
  if (isRecord(value) && !(value instanceof Written)) return mergeMappings(isRecord(earlier) ? earlier : {}, value);
  if (value === null && isRecord(earlier)) return earlier;
  if (!Array.isArray(value) || replacedLists.includes(field) || earlier == null) return value;
  return [...new Map([...listOf(earlier), ...value].map((item) => [identityOf(field, item), item])).values()];
}

export function mergeMappings(earlier: Mapping, later: Mapping): Mapping {
  const merged = new Map(Object.entries(earlier));
  for (const [key, value] of Object.entries(later)) {
    const field = key.replace(replaceMark, "");
    if (field !== key && value === null) merged.delete(field);
    else merged.set(field, mergeField(field, field === key ? merged.get(field) : undefined, value));
  }
  return Object.fromEntries(merged);
}
