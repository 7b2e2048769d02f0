import { ApiError, type ApiObject, type Filter, isRecord } from "../../api/index.js";

/** A list is entered by the `type` of an item, as conditions are, or by its `container`. */
function step(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.find((item) => isRecord(item) && (item.type ?? item.container) === key);
  return isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

/** Reads one field of an object as text. A list of words, or a map of them, is joined with spaces. */
export function compileField(field: string): (object: ApiObject) => string {
  if (!/^\w+(\.\w+|\[[^[\]]+\])*$/.test(field)) {
    throw new ApiError("BadRequest", `"${field}" is not a field. Write it like spec.host or metadata.labels[env].`);
  }
  const keys = [...field.matchAll(/\[([^\]]+)\]|(\w+)/g)].map(([, quoted, plain = ""]) => quoted ?? plain);
  return (object) => {
    let value: unknown = object;
    for (const key of keys) value = step(value, key);
    if (typeof value === "string") return value;
    if (Array.isArray(value)) return value.filter((item) => typeof item !== "object").join(" ");
    if (!isRecord(value)) return String(value ?? "");
    return Object.entries(value)
      .flatMap(([key, item]) => (typeof item === "object" ? [] : `${key}=${item}`))
      .join(" ");
  };
}

export function compileFilter({ field, in: wanted, notIn, below, above, or }: Filter): (object: ApiObject) => boolean {
  const [read, allowed, refused] = [compileField(field), wanted && new Set(wanted), new Set(notIn)];
  const alternative = or && compileFilter(or);
  return (object) => {
    if (alternative?.(object)) return true;
    const value = read(object);
    return (
      allowed?.has(value) !== false &&
      !refused.has(value) &&
      (below === undefined || value < below) &&
      (above === undefined || value > above)
    );
  };
}
