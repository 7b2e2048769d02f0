import { mkdir, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import {
  type ApiObject,
  canonicalJson,
  gitFileAnnotation,
  gitRepositoryLabel,
  isRecord,
  type Kind,
  kinds,
  localAdmin,
  messageOf,
  Secret,
  User,
  UserError,
} from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Schema } from "../../api/schema/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { listAll, resolveKind } from "./targets.js";

interface ExportOptions {
  selector?: string;
  outputDir?: string;
  overwrite?: boolean;
}

/** Drops fields that equal their defaults, which the server would set again. */
function withoutDefaults(value: unknown, schema: Schema | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutDefaults(item, schema?.items));
  if (!isRecord(value) || !schema?.properties) return value;
  // In the schema's order, so that the output does not depend on how the object was written.
  const fields = Object.entries(schema.properties).flatMap(([name, field]) => {
    const kept = withoutDefaults(value[name], field);
    return kept === undefined || canonicalJson(kept) === canonicalJson(field.default) ? [] : [[name, kept]];
  });
  return Object.fromEntries(fields);
}

/** Whether the server creates the object itself, or is deleting it. */
function isServerManaged({ kind, metadata }: ApiObject): boolean {
  const owned = metadata.ownerReferences?.some(({ controller }) => controller);
  return Boolean(owned || metadata.deletionTimestamp) || (kind === User.kind && metadata.name === localAdmin);
}

async function toManifest(object: ApiObject): Promise<string> {
  const { declaredPart } = await import("../../api/manifest/index.js");
  const { schemas } = await import("../../api/schema/index.js");
  const { name } = object.metadata;
  const [labels, annotations] = [object.metadata.labels, object.metadata.annotations].map((map = {}) => {
    const own = Object.entries(map).filter(([key]) => key !== gitRepositoryLabel && key !== gitFileAnnotation);
    return own.length > 0 ? Object.fromEntries(own) : undefined;
  });
  const declared = declaredPart({ ...object }, JSON.parse(canonicalJson({ labels, annotations })));
  return serialize(
    "yaml",
    withoutDefaults({ ...declared, metadata: { name, ...declared.metadata } }, schemas[object.kind]),
  );
}

async function writeFolder(folder: string, files: Map<string, string>, overwrite?: boolean): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    const existing = (await readdir(folder)).find((name) => files.has(name));
    if (existing && !overwrite)
      throw new UserError(`${join(folder, existing)} exists. Add --overwrite, or choose another folder.`);
    for (const [name, text] of files) await writeFile(join(folder, name), `${text}\n`);
  } catch (cause) {
    if (cause instanceof UserError) throw cause;
    throw new UserError(`${folder} cannot be written (${messageOf(cause)}). Choose another folder.`, { cause });
  }
}

async function exportAll(session: Session, words: string[], options: ExportOptions): Promise<void> {
  const { terminal } = session;
  const { outputDir } = options;
  const named = await Promise.all(words.flatMap((word) => word.split(",")).map(resolveKind));
  const exportable: Kind[] = kinds.filter((kind) => kind.writePermission && !descriptorOf(kind).skipOnExport);
  const unsupported = named.find((kind) => !exportable.includes(kind));
  if (unsupported)
    throw new UserError(
      `${unsupported.plural} cannot be exported as manifests. See "sentinelctl get ${unsupported.plural} -o yaml".`,
    );
  const client = await session.client();
  const files = new Map<string, string>();
  for (const kind of exportable.filter((each) => named.length === 0 || named.includes(each))) {
    const objects = (await listAll(client, kind, { labelSelector: options.selector })).items.filter(
      (object) => !isServerManaged(object),
    );
    if (objects.length === 0) continue;
    if (kind === Secret) {
      const names = objects.map(({ metadata }) => metadata.name).join(", ");
      terminal.note(
        `Secrets are left out. On another server, create these with "sentinelctl create secret": ${names}.`,
      );
    } else {
      files.set(`${kind.plural}.yaml`, (await Promise.all(objects.map(toManifest))).join("\n---\n"));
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
    .description("export user-managed objects as clean manifests, without secrets")
    .argument("[kinds...]", "only these kinds")
    .option("-l, --selector <labels>", "only objects with these labels")
    .option("-d, --output-dir <folder>", "write one file per kind to this folder, instead of printing")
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
