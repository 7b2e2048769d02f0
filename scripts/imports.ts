// Finds the imports that break the table in layers.ts, and those that form a cycle. Imports of types count too.
import { posix } from "node:path";
import { parseSync } from "oxc-parser";
import { browserLayers, layers, packageFreeLayers, packageOwners } from "./layers.js";

/** The text of each file, by its path inside src/. */
export type Sources = ReadonlyMap<string, string>;

function specifiersOf(file: string, text: string): string[] {
  const { staticImports, staticExports, dynamicImports } = parseSync(file, text).module;
  const specifiers = [
    ...staticImports.map(({ moduleRequest }) => moduleRequest.value),
    ...staticExports.flatMap(({ entries }) => entries.flatMap(({ moduleRequest }) => moduleRequest?.value ?? [])),
    ...dynamicImports.map(({ moduleRequest }) => text.slice(moduleRequest.start + 1, moduleRequest.end - 1)),
  ];
  return [...new Set(specifiers)];
}

function layerOf(file: string): string | undefined {
  const names = Object.keys(layers).filter((name) => file.startsWith(`${name}/`));
  return names.sort((a, b) => b.length - a.length)[0];
}

function packageProblem(layer: string, specifier: string): string | undefined {
  if (specifier.startsWith("node:") && browserLayers.includes(layer)) return `${layer} also runs in a browser`;
  if (packageFreeLayers.includes(layer)) return `${layer} may import no package`;
  const owners = packageOwners[specifier.match(/^(@[^/]+\/)?[^/]+/)?.[0] ?? ""];
  return owners && !owners.includes(layer) ? `only ${owners.join(", ")} may import that package` : undefined;
}

function layerProblem(layer: string, target: string): string | undefined {
  const allowed = [layer, ...(layers[layer] ?? [])];
  return allowed.includes(layerOf(target) ?? "") ? undefined : `${layer} may import only ${allowed.join(", ")}`;
}

function cyclesIn(graph: ReadonlyMap<string, string[]>): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();
  const visit = (file: string, path: string[]): void => {
    if (path.includes(file)) {
      cycles.push([...path.slice(path.indexOf(file)), file]);
    } else if (!finished.has(file)) {
      for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
      finished.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** One sentence for each problem. */
export function importProblems(sources: Sources): string[] {
  const problems: string[] = [];
  const graph = new Map<string, string[]>();
  for (const [file, text] of sources) {
    const layer = layerOf(file);
    if (!layer) {
      problems.push(`src/${file} is in no layer.`);
      continue;
    }
    const targets: string[] = [];
    for (const specifier of specifiersOf(file, text)) {
      const path = specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined;
      const problem = path ? layerProblem(layer, path) : packageProblem(layer, specifier);
      if (problem) problems.push(`src/${file} imports ${specifier}, but ${problem}.`);
      if (path) targets.push(...[".ts", ".tsx"].map((end) => path.replace(/\.js$/, end)));
    }
    graph.set(file, targets);
  }
  return [...problems, ...cyclesIn(graph).map((cycle) => `These import each other: ${cycle.join(" -> ")}`)];
}
