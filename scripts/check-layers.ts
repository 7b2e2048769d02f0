// Fails if an import in src/ goes against scripts/layers.ts, or is part of a cycle.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { importProblems } from "./imports.js";

const src = join(import.meta.dirname, "../src");
const files = readdirSync(src, { recursive: true, encoding: "utf8" }).filter((file) => /\.tsx?$/.test(file));
const problems = importProblems(
  new Map(files.sort().map((file) => [file.replaceAll(sep, "/"), readFileSync(join(src, file), "utf8")])),
);

for (const problem of problems) console.error(problem);
if (problems.length > 0) {
  console.error("Move what is shared to a lower folder, or pass it in. The table of layers is scripts/layers.ts.");
  process.exitCode = 1;
}
