import { mkdir, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import {
  type ApiObject,
  canonicalJson,
  EnrollmentToken,
  gitFileAnnotation,
  gitRepositoryLabel,
  isRecord,
  type Kind,
  kinds,
  messageOf,
  Secret,
  User,
  UserError,
} from "../api/index.js";
import type { Schema } from "../schema/index.js";
import { examples } from "./help.js";
import { serialise } from "./printers.js";
import type { Session } from "./session.js";
import { kindNamed, listAll } from "./targets.js";

interface ExportOptions {
  selector?: string;
  outputDir?: string;
  overwrite?: boolean;
}

/** The server would fill the same values in again. */
function withoutDefaults(value: unknown, schema: Schema | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutDefaults(item, schema?.items));
  if (!isRecord(value) || !schema?.properties) return value;
  // In the schema's order, which does not depend on how the object came about.
  const fields = Object.entries(schema.properties).flatMap(([name, field]) => {
    const kept = withoutDefaults(value[name], field);
    return kept === undefined || canonicalJson(kept) === canonicalJson(field.default) ? [] : [[name, kept]];
  });
  return Object.fromEntries(fields);
}

/** What the server makes by itself, and would make again. */
function isServers({ kind, metadata }: ApiObject): boolean {
  const owned = metadata.ownerReferences?.some(({ controller }) => controller);
  return Boolean(owned || metadata.deletionTimestamp) || (kind === User.kind && metadata.name === "local-admin");
}

async function manifestOf(object: ApiObject): Promise<string> {
  const { declaredPart } = await import("../manifest/index.js");
  const { schemas } = await import("../schema/index.js");
  const { name } = object.metadata;
  const [labels, annotations] = [object.metadata.labels, object.metadata.annotations].map((map = {}) => {
    const own = Object.entries(map).filter(([key]) => key !== gitRepositoryLabel && key !== gitFileAnnotation);
    return own.length > 0 ? Object.fromEntries(own) : undefined;
  });
  const declared = declaredPart({ ...object }, JSON.parse(canonicalJson({ labels, annotations })));
  return serialise(
    "yaml",
    withoutDefaults({ ...declared, metadata: { name, ...declared.metadata } }, schemas[object.kind]),
  );
}

async function writeFolder(folder: string, files: Map<string, string>, overwrite?: boolean): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    const taken = (await readdir(folder)).find((name) => files.has(name));
    if (taken && !overwrite)
      throw new UserError(`${join(folder, taken)} exists. Add --overwrite, or name another folder.`);
    for (const [name, text] of files) await writeFile(join(folder, name), `${text}\n`);
  } catch (cause) {
    if (cause instanceof UserError) throw cause;
    throw new UserError(`${folder} cannot be written (${messageOf(cause)}). Name another folder.`, { cause });
  }
}

async function exportAll(session: Session, words: string[], options: ExportOptions): Promise<void> {
  const { terminal } = session;
  const { outputDir } = options;
  const named = await Promise.all(words.flatMap((word) => word.split(",")).map(kindNamed));
  const exportable: Kind[] = kinds.filter((kind) => kind.writePermission && kind !== EnrollmentToken);
  const refused = named.find((kind) => !exportable.includes(kind));
  if (refused)
    throw new UserError(
      `${refused.plural} have no place in manifests. See "sentinelctl get ${refused.plural} -o yaml".`,
    );
  const client = await session.client();
  const files = new Map<string, string>();
  for (const kind of exportable.filter((each) => named.length === 0 || named.includes(each))) {
    const objects = (await listAll(client, kind, { labelSelector: options.selector })).items.filter(
      (object) => !isServers(object),
    );
    if (objects.length === 0) continue;
    if (kind === Secret) {
      const names = objects.map(({ metadata }) => metadata.name).join(", ");
      terminal.note(`Secrets are left out. On another server, make these with "sentinelctl create secret": ${names}.`);
    } else {
      files.set(`${kind.plural}.yaml`, (await Promise.all(objects.map(manifestOf))).join("\n---\n"));
    }
  }
  if (files.size === 0) return terminal.note("There is nothing to export.");
  if (outputDir === undefined) return terminal.print([...files.values()].join("\n---\n"));
  await writeFolder(outputDir, files, options.overwrite);
  terminal.print([...files.keys()].map((name) => `${join(outputDir, name)} written`).join("\n"));
}

export function addExport(program: Command, session: Session): void {
  program
    .command("export")
    .description("write what people have declared as clean manifests, with no secrets")
    .argument("[kinds...]", "only these kinds")
    .option("-l, --selector <labels>", "only objects with these labels")
    .option("-d, --output-dir <folder>", "write a file for each kind there, in place of printing")
    .option("--overwrite", "replace files that are already in the folder")
    .addHelpText(
      "after",
      examples({
        "Everything, ready to commit": "export -d manifests/",
        "The policies": "export policies > policies.yaml",
      }),
    )
    .action((words: string[], options: ExportOptions) => exportAll(session, words, options));
}
