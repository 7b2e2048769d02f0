// Writes what comes from crds/, proto/ and the variables. With --check it writes nothing, and fails if any of it is stale.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { generateDocs } from "./generate-docs.js";
import { generateKinds, readDefinitions } from "./generate-kinds.js";
import { generateSchemas } from "./generate-schemas.js";

const root = join(import.meta.dirname, "..");
const folders = ["src/api/generated", "src/api/schema/generated", "src/proto/generated", "schemas", "docs/kinds"];

function filesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
}

function generateProtocol(): [string, string][] {
  const out = mkdtempSync(join(tmpdir(), "sentinel-proto-"));
  const opt = "outputServices=grpc-js,oneof=unions-value,env=node,importSuffix=.js,outputJsonMethods=false";
  const plugin = {
    local: join(root, "node_modules/.bin/protoc-gen-ts_proto"),
    out,
    opt: `${opt},annotateFilesWithVersion=false`,
  };
  try {
    const template = JSON.stringify({ version: "v2", plugins: [plugin] });
    execFileSync(join(root, "node_modules/.bin/buf"), ["generate", "proto", "--template", template], { cwd: root });
    return filesUnder(out).map((file) => [
      join("src/proto/generated", relative(out, file)),
      readFileSync(file, "utf8"),
    ]);
  } finally {
    rmSync(out, { recursive: true });
  }
}

const definitions = readDefinitions(join(root, "crds"));
const wanted = new Map([
  ...(await generateKinds(definitions)),
  ...generateSchemas(definitions),
  ...generateProtocol(),
  ...generateDocs(definitions),
]);
const present = folders.flatMap((folder) => filesUnder(join(root, folder))).map((file) => relative(root, file));
const stale = [...new Set([...wanted.keys(), ...present])].filter(
  (file) => !existsSync(join(root, file)) || readFileSync(join(root, file), "utf8") !== wanted.get(file),
);

for (const file of stale) {
  const text = wanted.get(file);
  if (process.argv.includes("--check")) {
    console.error(`${file} is stale. Run "npm run generate" and commit the result.`);
    process.exitCode = 1;
  } else if (text === undefined) {
    rmSync(join(root, file));
  } else {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), text);
  }
}
