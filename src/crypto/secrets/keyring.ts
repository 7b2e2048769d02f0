import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readOrCreate, removeDurably, writeDurably } from "../../adapters/disk/index.js";
import { type ApiObject, UserError } from "../../api/index.js";

/** A value that is missing or cannot be opened. The message has the remedy, and never a value. */
export class SecretError extends UserError {}

interface Key {
  id: string;
  bytes: Buffer;
}

const fileName = "encryption.key";
const cipher = "aes-256-gcm";
const nonceLength = 12;
const authTagLength = 16;
/** `sealed:v1:<key id>:<nonce, ciphertext and tag>`. */
const sealedPattern = /^sealed:v1:([0-9a-f]{8}):([\w-]{38,})$/;

export function isSealed(text: string): boolean {
  return sealedPattern.test(text);
}

function idOf(key: Buffer): string {
  return createHash("sha256").update(key).digest("hex").slice(0, 8);
}

function parseKeys(path: string, text: string): [Key, ...Key[]] {
  const lines = text.split(/\s+/).filter(Boolean);
  const [first, ...rest] = lines.map((line) => {
    const bytes = Buffer.from(line, "hex");
    return { id: idOf(bytes), bytes };
  });
  if (first && lines.every((line) => /^[0-9a-f]{64}$/i.test(line))) return [first, ...rest];
  throw new SecretError(
    `${path} is damaged: each line must be a key of 64 hex digits. Restore it from a backup, or delete it and set every secret again.`,
  );
}

function locationOf({ kind, metadata }: ApiObject, key: string): string {
  return `${kind}/${metadata.name}/${key}`;
}

/**
 * The keys that the server was given, and then those in the cluster folder, one on each line. The first seals, and any
 * of them can open a value, so a new key can go above the old.
 */
export class Keyring {
  /** Set where other servers must be able to open what this one seals. It throws if they cannot. */
  beforeSealingWith: ((id: string) => Promise<void>) | undefined;
  #keys: [Key, ...Key[]];

  private constructor(
    private readonly path: string,
    private readonly given: readonly string[],
  ) {
    this.#keys = this.#read();
  }

  /** Makes the key file if there is none, unless keys are `given` in hex. Those are never written. */
  static async open(clusterDir: string, given: readonly string[] = []): Promise<Keyring> {
    const path = join(clusterDir, fileName);
    if (given.length === 0) await readOrCreate(path, () => `${randomBytes(32).toString("hex")}\n`);
    return new Keyring(path, given);
  }

  get hasGivenKeys(): boolean {
    return this.given.length > 0;
  }

  /** `location` is authenticated with the value, so a sealed value cannot be moved to another use. */
  seal(value: string, location: string): string {
    // Another replica may have rotated the key since.
    this.reload();
    const [{ id, bytes }] = this.#keys;
    const nonce = randomBytes(nonceLength);
    const sealer = createCipheriv(cipher, bytes, nonce, { authTagLength }).setAAD(Buffer.from(location));
    const body = Buffer.concat([nonce, sealer.update(value, "utf8"), sealer.final(), sealer.getAuthTag()]);
    return `sealed:v1:${id}:${body.toString("base64url")}`;
  }

  /** Throws SecretError if the key is gone, or the value was changed or belongs elsewhere. */
  open(sealed: string, location: string): string {
    const damaged = (): SecretError => new SecretError(`The stored value of ${location} is damaged. Set it again.`);
    const [, id, encoded] = sealedPattern.exec(sealed) ?? [];
    if (!id || !encoded) throw damaged();
    const key = this.#find(id);
    if (!key) {
      throw new SecretError(
        `The value of ${location} was sealed with key ${id}, which the server's ${fileName} lacks. Restore that file in the cluster folder, give the key in SENTINEL_ENCRYPTION_KEY, or set the value again.`,
      );
    }
    const body = Buffer.from(encoded, "base64url");
    const opener = createDecipheriv(cipher, key.bytes, body.subarray(0, nonceLength), { authTagLength });
    opener.setAAD(Buffer.from(location)).setAuthTag(body.subarray(-authTagLength));
    try {
      return Buffer.concat([opener.update(body.subarray(nonceLength, -authTagLength)), opener.final()]).toString();
    } catch {
      throw damaged();
    }
  }

  /** Seals a value that is to be stored under `key` among an object's hidden values. */
  sealHidden(owner: ApiObject, key: string, value: string): string {
    return this.seal(value, locationOf(owner, key));
  }

  /** Undoes `sealHidden`. Undefined if the object has no such hidden value. */
  openHidden(stored: { object: ApiObject; hidden: Readonly<Record<string, string>> }, key: string): string | undefined {
    const sealed = Object.hasOwn(stored.hidden, key) ? stored.hidden[key] : undefined;
    return sealed === undefined ? undefined : this.open(sealed, locationOf(stored.object, key));
  }

  /** Reads the file again, and returns the id of the key that seals. */
  reload(): string {
    this.#keys = this.#read();
    return this.#keys[0].id;
  }

  isCurrent(sealed: string): boolean {
    return sealedPattern.exec(sealed)?.[1] === this.#keys[0].id;
  }

  has(id: string): boolean {
    return this.#find(id) !== undefined;
  }

  /** Puts a new key above the others, and returns its id. */
  async addKey(): Promise<string> {
    this.reload();
    const [key, older] = [randomBytes(32), this.#keys.map(({ bytes }) => bytes)];
    if (this.beforeSealingWith) {
      // At the bottom it seals nothing, so a refusal leaves every value readable by every server.
      await this.#save([...older, key]);
      await this.beforeSealingWith(idOf(key));
    }
    return this.#save([key, ...older]);
  }

  /** Keeps only the key that seals and any given ones, and returns the ids of the others. What they sealed is lost. */
  async dropOlderKeys(): Promise<string[]> {
    const [newest, ...older] = this.#keys;
    await this.beforeSealingWith?.(newest.id);
    if (this.hasGivenKeys) await removeDurably(this.path);
    else await this.#save([newest.bytes]);
    this.reload();
    return older.map(({ id }) => id).filter((id) => !this.has(id));
  }

  #read(): [Key, ...Key[]] {
    const stored = this.hasGivenKeys && !existsSync(this.path) ? "" : readFileSync(this.path, "utf8");
    return parseKeys(this.path, [...this.given, stored].join("\n"));
  }

  async #save(keys: Buffer[]): Promise<string> {
    await writeDurably(this.path, keys.map((bytes) => `${bytes.toString("hex")}\n`).join(""));
    return this.reload();
  }

  #find(id: string): Key | undefined {
    // Another replica may have added it since.
    if (!this.#keys.some((key) => key.id === id)) this.reload();
    return this.#keys.find((key) => key.id === id);
  }
}
