import { UserError, valueAt } from "../api/index.js";

/** The text at a dotted path in the reply of a raw request, if there is any. */
export function optionalText(reply: unknown, path: string): string | undefined {
  const value = valueAt(reply, path.split("."));
  return typeof value === "string" ? value : undefined;
}

export function requiredText(reply: unknown, path: string): string {
  return optionalText(reply, path) ?? lacking(path);
}

export function requiredList(reply: unknown, path: string): unknown[] {
  const value = valueAt(reply, path.split("."));
  return Array.isArray(value) ? value : lacking(path);
}

function lacking(path: string): never {
  throw new UserError(`The server's reply has no ${path}. Check with "sentinelctl version" that the versions match.`);
}
