import { UserError, valueAt } from "../api/index.js";

/** The string at a dotted path in an untyped response, if there is one. */
export function optionalText(reply: unknown, path: string): string | undefined {
  const value = valueAt(reply, path.split("."));
  return typeof value === "string" ? value : undefined;
}

export function requiredText(reply: unknown, path: string): string {
  return optionalText(reply, path) ?? throwMissingField(path);
}

export function requiredList(reply: unknown, path: string): unknown[] {
  const value = valueAt(reply, path.split("."));
  return Array.isArray(value) ? value : throwMissingField(path);
}

function throwMissingField(path: string): never {
  throw new UserError(
    `The server's response has no ${path}. Check with "sentinelctl version" that the versions match.`,
  );
}
