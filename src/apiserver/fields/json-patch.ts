/** RFC 6902, as a pure function with bounded work. */
import { ApiError, canonicalJson, isRecord, maxObjectBytes } from "../../api/index.js";

const maxOperations = 1000;
const maxDepth = 32;
/** Each operation copies the mappings and lists on its path. This bounds their entries, over the whole patch. */
const maxEntries = 1_000_000;

class PatchError extends Error {}

function parsePointer(pointer: unknown, name: string): string[] {
  if (typeof pointer !== "string" || !/^(\/|$)/.test(pointer))
    throw new PatchError(`"${name}" must be a JSON pointer, such as /spec/mode`);
  const steps = pointer.split("/").slice(1);
  return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

function parseIndex(list: unknown[], step: string, adding = false): number {
  const index = step === "-" ? list.length : /^(0|[1-9]\d*)$/.test(step) ? Number(step) : Number.NaN;
  if (index < list.length + Number(adding)) return index;
  throw new PatchError("the list has no such index");
}

function read(root: unknown, steps: readonly string[]): unknown {
  return steps.reduce((value, step) => {
    if (Array.isArray(value)) return value[parseIndex(value, step)];
    if (isRecord(value) && Object.hasOwn(value, step) && value[step] !== undefined) return value[step];
    throw new PatchError("the object has nothing at that path; add what is missing first");
  }, root);
}

/** Takes out the value at a path, puts one in, or both. Only the containers on the way are copied. */
function splice(root: unknown, [step, ...rest]: readonly string[], removing: boolean, added: unknown[]): unknown {
  if (step === undefined) return added[0];
  if (rest.length > 0) return splice(root, [step], true, [splice(read(root, [step]), rest, removing, added)]);
  if (Array.isArray(root)) return root.toSpliced(parseIndex(root, step, !removing), Number(removing), ...added);
  if (!isRecord(root)) throw new PatchError("the path leads into a value that is no mapping or list");
  if (removing) read(root, [step]);
  const { [step]: _gone, ...others } = root;
  return added.length > 0 ? { ...root, [step]: added[0] } : others;
}

export function checkDepth(value: unknown, depth = 0): void {
  if (depth > maxDepth)
    throw new ApiError("BadRequest", `The patch is nested more than ${maxDepth} deep, which no object is.`);
  if (typeof value === "object" && value !== null) for (const part of Object.values(value)) checkDepth(part, depth + 1);
}

/** `writeOnly` names the top-level fields that can be set and removed, and never read by test, copy or move. */
export function applyJsonPatch(target: unknown, patch: unknown, writeOnly: readonly string[]): unknown {
  if (!Array.isArray(patch) || !patch.every(isRecord))
    throw new ApiError(
      "BadRequest",
      'A JSON patch is a list such as [{"op":"add","path":"/spec/mode","value":"auto"}].',
    );
  if (patch.length > maxOperations)
    throw new ApiError("RequestEntityTooLarge", `A JSON patch may have ${maxOperations} operations. Send fewer.`);
  let copied = 0;
  let entries = 0;

  function change(root: unknown, steps: string[], removing: boolean, added: unknown[]): unknown {
    for (const depth of steps.keys()) entries += Object.keys(read(root, steps.slice(0, depth)) ?? {}).length;
    if (entries > maxEntries) throw new PatchError("the patch has too many operations for an object of this size");
    return splice(root, steps, removing, added);
  }

  function readable(root: unknown, steps: string[]): unknown {
    const hidden = writeOnly.find((field) => field === (steps[0] ?? field));
    if (hidden) throw new PatchError(`${hidden} is write-only`);
    return read(root, steps);
  }

  function operate(root: unknown, { op, path, from, ...rest }: Record<string, unknown>): unknown {
    const steps = parsePointer(path, "path");
    if (op === "remove") return change(root, steps, true, []);
    if (op === "copy" || op === "move") {
      const source = parsePointer(from, "from");
      const value = readable(root, source);
      copied += JSON.stringify(value ?? null).length;
      if (copied > maxObjectBytes) throw new PatchError("the patch copies or moves over 1 MiB");
      checkDepth(value, steps.length);
      if (op === "move" && String(path).startsWith(`${from}/`)) throw new PatchError("a value cannot move into itself");
      return change(op === "move" ? change(root, source, true, []) : root, steps, false, [value]);
    }
    if (op !== "add" && op !== "replace" && op !== "test")
      throw new PatchError('"op" must be add, remove, replace, move, copy or test');
    if (!("value" in rest)) throw new PatchError('"value" is missing');
    checkDepth(rest.value, steps.length);
    if (op !== "test") return change(root, steps, op === "replace", [rest.value]);
    if (canonicalJson(readable(root, steps)) === canonicalJson(rest.value)) return root;
    throw new PatchError("the test failed, since the object has another value there");
  }

  return patch.reduce((root: unknown, operation, index) => {
    try {
      return operate(root, operation);
    } catch (error) {
      if (!(error instanceof PatchError)) throw error;
      const at = typeof operation.path === "string" ? ` (${operation.path.slice(0, 200)})` : "";
      throw new ApiError("Invalid", `Operation ${index + 1} of the patch${at} does not fit: ${error.message}.`);
    }
  }, target);
}
