/** What a backup holds: a first line that describes it, then a line for each object and each entry of the audit log. */
import * as v from "valibot";
import { type ApiObject, isRecord, UserError } from "../../api/index.js";
import { type Content, formatVersion } from "../../store/index.js";
import { decrypt, encrypt } from "./encryption.js";

const isSafeRelativePath = (path: string): boolean =>
  path.split(/[/\\]/).every((part) => !["", ".", ".."].includes(part));

/** Base64, by path within a folder. */
const filesSchema = v.record(v.pipe(v.string(), v.check(isSafeRelativePath)), v.string());

const headerSchema = v.object({
  version: v.string(),
  storeFormat: v.number(),
  createdAt: v.string(),
  revision: v.number(),
  hostName: v.string(),
  cluster: filesSchema,
  localAgent: filesSchema,
});

const objectSchema = v.custom<ApiObject>(
  (object) => isRecord(object) && isRecord(object.metadata) && typeof object.metadata.name === "string",
);

const lineSchema = v.union([
  v.object({
    collection: v.string(),
    revision: v.number(),
    object: objectSchema,
    hidden: v.custom<Record<string, string>>(isRecord),
  }),
  v.object({ id: v.string(), line: v.string() }),
]);

export type Files = v.InferOutput<typeof filesSchema>;
export type Archive = v.InferOutput<typeof headerSchema> & Content;

export function pack({ entries, audit, ...header }: Archive, passphrase: string): Promise<Buffer> {
  return encrypt([header, ...entries.map(([collection, entry]) => ({ collection, ...entry })), ...audit], passphrase);
}

function parseLine<Schema extends v.GenericSchema>(schema: Schema, text: string): v.InferOutput<Schema> {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  if (parsed.success) return parsed.output;
  throw new UserError(
    "The backup holds something that this version of Sentinel cannot read. Restore it with the version that wrote it. Nothing was changed.",
  );
}

export async function unpack(file: Buffer, passphrase: string): Promise<Archive> {
  let archive: Archive | undefined;
  for await (const text of decrypt(file, passphrase)) {
    if (archive) {
      const line = parseLine(lineSchema, text);
      if ("collection" in line) archive.entries.push([line.collection, line]);
      else archive.audit.push(line);
      continue;
    }
    archive = { ...parseLine(headerSchema, text), entries: [], audit: [] };
    if (archive.storeFormat > formatVersion) {
      throw new UserError(
        `The backup is from Sentinel ${archive.version}, whose store has format ${archive.storeFormat}. This version reads format ${formatVersion}. Restore it with that version, or a newer one. Nothing was changed.`,
      );
    }
  }
  if (archive) return archive;
  throw new UserError("The backup is empty. Use another. Nothing was changed.");
}
