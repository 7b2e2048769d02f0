/** Encoders that give the JSON which Go gives for Compose's types. Each returns undefined for what Go would omit. */
import { isRecord, tryParseDuration } from "../../api/index.js";
import { listOf } from "./merge.js";

export type Encoder = (value: unknown) => string | undefined;

export const quote = (value: unknown): string =>
  JSON.stringify(String(value)).replace(
    /[<>&\u2028\u2029]/g,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

const present =
  (encode: Encoder): Encoder =>
  (value) =>
    value === undefined || value === null || value === "" ? undefined : encode(value);

export const text = present(quote);
export const optionalNumber = present((value) => String(Number(value)));
export const number = present((value) => (Number(value) ? String(Number(value)) : undefined));
export const optionalFlag = present((value) => String(/^(true|yes|on|y)$/i.test(String(value))));
export const flag: Encoder = (value) => (optionalFlag(value) === "true" ? "true" : undefined);

export const bytes = present((value) => {
  const [, amount, unit = ""] = /^(-?[\d.]+) ?([kmgtp]?)/.exec(String(value).toLowerCase()) ?? [];
  const total = Math.trunc(Number(amount) * 1024 ** (unit ? "kmgtp".indexOf(unit) + 1 : 0));
  return total ? `"${total}"` : undefined;
});

export const duration = present((value) => {
  const total = tryParseDuration(String(value)) ?? 0;
  if (total > 0 && total < 1000) return `"${total}ms"`;
  const [hours, minutes] = [Math.floor(total / 3_600_000), Math.floor(total / 60_000) % 60];
  return `"${hours ? `${hours}h` : ""}${hours || minutes ? `${minutes}m` : ""}${(total % 60_000) / 1000}s"`;
});

export const list =
  (item: Encoder): Encoder =>
  (value) =>
    listOf(value).length > 0 ? `[${listOf(value).map(item)}]` : undefined;

export const strings = list(quote);

export const map =
  (item: Encoder): Encoder =>
  (value) => {
    const entries = Object.entries(isRecord(value) ? value : {}).sort(([a], [b]) => (a < b ? -1 : 1));
    return entries.length > 0
      ? `{${entries.map(([key, inner]) => `${quote(key)}:${item(inner) ?? "null"}`)}}`
      : undefined;
  };

export const stringMap = map((value) => quote(value ?? ""));

/** The fields are in the order in which Go declares them. */
export const struct =
  (fields: Record<string, Encoder>): Encoder =>
  (value) => {
    if (!isRecord(value)) return undefined;
    const encoded = Object.entries(fields).map(([name, encode]) => [name, encode(value[name])]);
    return `{${encoded.flatMap(([name, json]) => (json === undefined ? [] : `"${name}":${json}`))}}`;
  };

/** For a value that has a short form in the file. */
export const after =
  (expand: (value: unknown) => unknown, encode: Encoder): Encoder =>
  (value) =>
    encode(expand(value));
