import { createHash } from "node:crypto";
import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import * as v from "valibot";
import { removeDurably, writeDurably } from "../../../adapters/disk/index.js";
import { UserError } from "../../../api/index.js";

/** Raise it with any change that an earlier agent would misread. Only the records that use the change carry it. */
const format = 2;

export function fingerprint(key: string): string {
  return createHash("sha256").update(key).digest("hex").slice(0, 24);
}

/** A folder of JSON files, one for each key, each marked with the version of its format. */
export class RecordStore<Schema extends v.GenericSchema> {
  #writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly schema: Schema,
  ) {}

  /** Throws on a file that it cannot read, since ignoring it could strand a container. */
  async load(): Promise<v.InferOutput<Schema>[]> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const records: v.InferOutput<Schema>[] = [];
    for (const name of await readdir(this.folder)) {
      const path = join(this.folder, name);
      if (name.endsWith(".tmp")) await rm(path, { force: true });
      if (!name.endsWith(".json")) continue;
      const versioned = v.pipe(v.string(), v.parseJson(), v.looseObject({ format: v.number() }));
      const file = v.safeParse(versioned, await readFile(path, "utf8"));
      if (file.success && file.output.format > format) {
        throw new UserError(
          `${path} is in format ${file.output.format}, and this agent reads up to ${format}. Run the newer Sentinel that wrote it.`,
        );
      }
      const record = file.success ? v.safeParse(this.schema, file.output) : undefined;
      if (!record?.success) {
        throw new UserError(
          `${path} is damaged. Move it away, then look in "docker ps -a" for containers with "-sentinel-" in their names.`,
        );
      }
      records.push(record.output);
    }
    return records;
  }

  /** Writes and removals reach the disk in the order of the calls. */
  write(key: string, record: v.InferInput<Schema> & object, ownFormat = 1): Promise<void> {
    const text = JSON.stringify({ format: ownFormat, ...record });
    return this.#serialize(() => writeDurably(this.#pathOf(key), text));
  }

  remove(key: string): Promise<void> {
    return this.#serialize(() => removeDurably(this.#pathOf(key)));
  }

  #serialize(action: () => Promise<void>): Promise<void> {
    const done = this.#writing.then(action);
    this.#writing = Promise.allSettled([done]);
    return done;
  }

  #pathOf(key: string): string {
    return join(this.folder, `${fingerprint(key)}.json`);
  }
}
