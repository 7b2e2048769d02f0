import { apiVersion, type Cause, isRecord, type Kind, kinds } from "../index.js";
import { closest, validate } from "../schema/index.js";
import { type DeclaredObject, declaredPart } from "./declared.js";
import { ManifestError, type Problem } from "./problems.js";
import { type Located, locate, parseFile, partsOf } from "./values.js";

/** `file` is as problems are to show it. A caller that has parsed the file itself gives `documents`. */
export type Source = { file: string } & ({ bytes: Uint8Array } | { documents: Located[] });

export interface Manifest {
  kind: Kind;
  name: string;
  object: DeclaredObject;
  file: string;
  origin: Located;
}

/** If there is any problem, act on none of the manifests. */
export interface ReadResult {
  manifests: Manifest[];
  problems: Problem[];
}

const maxProblems = 100;

/** Locates a cause, from local validation or from the server, in the file. */
export function problemAt(
  { file, origin }: Pick<Manifest, "file" | "origin">,
  { field, message }: Pick<Cause, "field" | "message">,
): Problem {
  const { located, exact } = locate(origin, field);
  const { line, value, spelling } = located;
  const secret = /stringData|password/i.test(field);
  if (
    exact &&
    typeof value === "string" &&
    /^(-?\d+|true|false)$/.test(value) &&
    /^must be (a whole number|true or false)$/.test(message)
  ) {
    return { file, line, field, message: `${message}, and in quotes it is text; remove them` };
  }
  if (!exact || secret || spelling === undefined || !message.startsWith("must be a string")) {
    return { file, line, field, message };
  }
  const reading = typeof value === "number" ? `the number ${value}` : String(value);
  const why = `without quotes YAML reads it as ${reading}`;
  return { file, line, field, message: `must be a string, and ${why}; write "${spelling}"` };
}

function missing(field: string, present: Record<string, unknown>, remedy: string): string {
  const meant = closest(field, Object.keys(present));
  return meant === undefined || meant === field ? `is required; ${remedy}` : `is required; is "${meant}" meant for it?`;
}

function unknownKind(value: Record<string, unknown>): string {
  const declarable = kinds.filter(({ writePermission }) => writePermission).map(({ kind }) => kind);
  const allowed = `write one of ${declarable.join(", ")}`;
  if (typeof value.kind !== "string") return missing("kind", value, allowed);
  const word = value.kind.toLowerCase();
  const meant =
    kinds.find(({ plural, shortNames }) => plural === word || shortNames.includes(word))?.kind ??
    closest(word, [...kinds.map(({ kind }) => kind), "List"]);
  return `${JSON.stringify(value.kind.slice(0, 80))} is not a kind; ${meant ? `did you mean "${meant}"?` : allowed}`;
}

function identify(file: string, origin: Located): Manifest | Problem {
  const { value } = origin;
  const problem = (field: string, message: string): Problem => problemAt({ file, origin }, { field, message });
  if (!isRecord(value)) return problem("", "this is not an object; write a mapping with apiVersion, kind and metadata");
  const kind = kinds.find(({ kind }) => kind === value.kind);
  if (!kind) return problem("kind", unknownKind(value));
  if (value.apiVersion !== apiVersion) {
    const wrong = "apiVersion" in value;
    return problem("apiVersion", wrong ? `must be ${apiVersion}` : missing("apiVersion", value, `write ${apiVersion}`));
  }
  const { metadata } = value;
  if (!isRecord(metadata)) return problem("metadata", missing("metadata", value, "indent the object's name under it"));
  const name = metadata.name ?? "";
  if (typeof name !== "string") return problem("metadata.name", "must be a string");
  if (name === "") return problem("metadata.name", missing("name", metadata, "name the object"));
  return { kind, name, object: declaredPart(value, metadata), file, origin };
}

/** The objects in a document, which may be a List, a HostList and so on, or a bare array. */
function objectsIn(document: Located): Located[] {
  const { value } = document;
  if (Array.isArray(value)) return partsOf(document).flatMap(objectsIn);
  if (!isRecord(value)) return [document];
  const isList = value.kind === "List" || kinds.some(({ kind }) => value.kind === `${kind}List`);
  if (!isList) return [document];
  if (Array.isArray(value.items)) return partsOf(document.parts?.get("items")).flatMap(objectsIn);
  throw new ManifestError('a List needs "items", holding a list of objects', document.line);
}

/** A null counts as absent, which in a selector would quietly select more. */
function emptyMatches(located: Located, path: string): Pick<Cause, "field" | "message">[] {
  return [...(located.parts ?? [])].flatMap(([key, part]) => {
    const field = path ? `${path}.${key}` : key;
    if (path.endsWith(".matchLabels") && part.value === null)
      return { field: `${path}[${key}]`, message: 'has no value; give one, or write "" to match an empty label' };
    // A null that is written out is how a manifest removes a field.
    if (/^spec\.\w+Selector(\.\w+)?$/.test(field) && part.value === null && !part.spelling)
      return { field, message: "has nothing under it, so it would select everything; fill it in, or remove it" };
    return emptyMatches(part, field);
  });
}

function read(sources: readonly Source[], check: (manifest: Manifest) => Problem[]): ReadResult {
  const manifests: Manifest[] = [];
  const problems: Problem[] = [];
  for (const source of sources) {
    const { file } = source;
    try {
      for (const document of "bytes" in source ? parseFile(source.bytes) : source.documents) {
        for (const origin of objectsIn(document)) {
          const found = identify(file, origin);
          if ("object" in found) manifests.push(found);
          problems.push(...("object" in found ? check(found) : [found]));
          if (problems.length >= maxProblems) return { manifests, problems };
        }
      }
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      problems.push({ file, line: error.line, message: error.message });
    }
  }
  return { manifests, problems };
}

/** Finds each object's kind and name, and checks no more. That is enough to delete it. */
export function parseManifests(sources: readonly Source[]): ReadResult {
  return read(sources, () => []);
}

/**
 * Reads and validates files that are to be applied together. It stops at about 100 problems. To read them over several
 * calls, give each the same `seen`.
 */
export function readManifests(sources: readonly Source[], seen = new Map<string, Manifest>()): ReadResult {
  return read(sources, (manifest) => {
    const { kind, name, object, origin } = manifest;
    const causes = [...validate(kind, object), ...emptyMatches(origin, "")];
    const earlier = seen.get(`${kind.kind}/${name}`);
    if (earlier) {
      const message = `this ${kind.kind} is also declared at ${earlier.file}:${earlier.origin.line}; keep one, or rename it`;
      causes.push({ field: "metadata.name", message });
    } else {
      seen.set(`${kind.kind}/${name}`, manifest);
    }
    return causes.map((cause) => problemAt(manifest, cause)).sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  });
}
