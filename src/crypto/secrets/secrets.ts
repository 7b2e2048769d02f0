import type { Secret } from "../../api/index.js";
import { type Keyring, SecretError } from "./keyring.js";

type Lookup = (name: string) => { object: Secret; hidden: Readonly<Record<string, string>> } | undefined;

/**
 * The values of Secrets, from memory and with no authorization. A controller that uses one should watch the kind:
 * `metadata.generation` rises whenever a value changes.
 */
export class Secrets {
  constructor(
    /** For sealing values of your own. */
    readonly keyring: Keyring,
    private readonly lookup: Lookup,
  ) {}

  /** Undefined if the Secret has no such key. Throws SecretError if there is no such Secret, or it cannot be opened. */
  optional(name: string, key: string): string | undefined {
    const stored = this.lookup(name);
    if (!stored) throw new SecretError(`There is no Secret "${name}". Create it, or correct the secretRef.`);
    return this.keyring.openHidden(stored, key);
  }

  /** Like `optional`, and a missing key is a SecretError too. */
  read(name: string, key: string): string {
    const value = this.optional(name, key);
    if (value === undefined) throw new SecretError(`Secret "${name}" has no key "${key}". Add it to its stringData.`);
    return value;
  }

  /** Changes whenever a value does, and reveals nothing about any. Undefined if there is no such Secret. */
  version(name: string): string | undefined {
    const metadata = this.lookup(name)?.object.metadata;
    return metadata && `${metadata.uid}/${metadata.generation}`;
  }
}
