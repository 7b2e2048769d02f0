import { randomUUID } from "node:crypto";
import {
  canonicalJson,
  invalid,
  isRecord,
  lastAppliedAnnotation,
  Secret,
  type Stored,
  withBlankValues,
} from "../../api/index.js";
import { type Keyring, SecretError } from "../../crypto/secrets/index.js";
import type { Admission } from "./index.js";

/** Replaces a stored value while a patch is merged, so that nothing has to be opened. No caller can know it. */
const placeholder = randomUUID();

/** kubectl records the whole manifest in an annotation. A record that cannot be cleaned is dropped. */
function redactLastApplied({ metadata }: Secret): Secret["metadata"] {
  const { [lastAppliedAnnotation]: text, ...annotations } = metadata.annotations ?? {};
  if (text === undefined) return metadata;
  let record: unknown;
  try {
    record = JSON.parse(text);
  } catch {
    record = undefined;
  }
  if (isRecord(record)) {
    // Any other field is a mistake, such as Kubernetes' `data`, and may well hold the values.
    const { apiVersion, kind, metadata, stringData } = record;
    annotations[lastAppliedAnnotation] = canonicalJson(withBlankValues({ apiVersion, kind, metadata, stringData }));
  }
  return { ...metadata, annotations };
}

function checkKeys(name: string, keys: string[]): void {
  if (keys.every((key) => /^[\w.-]{1,253}$/.test(key))) return;
  // The key is not quoted: one as odd as this is often a value in the wrong place.
  const message = 'each key must be up to 253 letters, digits, "-", "_" and "."';
  throw invalid(Secret, name, [{ reason: "FieldValueInvalid", field: "stringData", message }]);
}

/** Moves a Secret's values, sealed, from the object to its hidden values. */
export function secretAdmission(keyring: Keyring): Admission<Secret> {
  function hasValue(stored: Stored<Secret>, key: string, value: string): boolean {
    try {
      return keyring.openHidden(stored, key) === value;
    } catch (error) {
      // Setting a value again is the remedy for one that cannot be opened.
      if (error instanceof SecretError) return false;
      throw error;
    }
  }

  return {
    kind: Secret,
    patchBase: ({ object, hidden }) => ({
      ...object,
      stringData: Object.fromEntries(Object.keys(hidden).map((key) => [key, placeholder])),
    }),
    comparable: ({ object, hidden }) => ({ ...object, stringData: hidden }),
    givesAll: ({ stringData }) => stringData !== undefined && !Object.values(stringData).includes(placeholder),
    admit(next, { before, rights }) {
      const { stringData, ...object } = next.object;
      checkKeys(object.metadata.name, Object.keys(stringData ?? {}));
      const author = rights.isAdmin ? undefined : rights.author;
      // For anybody else a right guess counts as a change too, or the reply would confirm it.
      const mayCompare = author === undefined || author === before?.object.status.writtenBy;
      const sealed = Object.entries(stringData ?? {}).map(([key, value = ""]): [string, string] => [
        key,
        (before && (value === placeholder || (mayCompare && hasValue(before, key, value))) && before.hidden[key]) ||
          keyring.sealHidden(object, key, value),
      ]);
      const hidden = stringData ? Object.fromEntries(sealed) : next.hidden;
      const changed = before !== undefined && canonicalJson(hidden) !== canonicalJson(before.hidden);
      const metadata = { ...redactLastApplied(object), generation: object.metadata.generation + Number(changed) };
      const writtenBy = before && !changed ? object.status.writtenBy : author;
      const status = { keys: Object.keys(hidden).sort(), ...(writtenBy && { writtenBy }) };
      return { object: { ...object, metadata, status }, hidden };
    },
  };
}
