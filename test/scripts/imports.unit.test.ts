import { expect, test } from "vitest";
import { importProblems } from "../../scripts/imports.js";
import { layers } from "../../scripts/layers.js";

const check = (files: Record<string, string>) => importProblems(new Map(Object.entries(files)));

test("the table lets a folder import only those that come before it", () => {
  const order = Object.keys(layers);
  for (const [index, name] of order.entries()) {
    expect(order.slice(0, index), name).toEqual(expect.arrayContaining(layers[name]));
  }
});

test("imports that follow the table pass", () => {
  const text = 'import "./b.js"; import "../api/index.js"; import "redis"; import "node:fs";';
  expect(check({ "store/a.ts": text, "store/b.ts": "", "api/index.ts": "" })).toEqual([]);
});

test.each([
  ["gateway/a.ts", 'import { a } from "../controllers/a.js";', "gateway may import only"],
  ["gateway/a.ts", 'import type { A } from "../controllers/a.js";', "gateway may import only"],
  ["gateway/a.ts", 'export * from "../controllers/a.js";', "gateway may import only"],
  ["cli/a.ts", 'await import("../server/index.js");', "cli may import only"],
  ["agent/a.ts", 'import "../adapters/http/index.js";', "agent may import only"],
  ["auth/a.ts", 'import "redis/dist/index.js";', "only store may import that package"],
  ["dashboard/a.tsx", 'import "node:fs";', "runs in a browser"],
  ["api/a.ts", 'import "ajv";', "may import no package"],
  ["utils/a.ts", "", "in no layer"],
])("%s with %s fails", (file, text, problem) => {
  expect(check({ [file]: text })).toEqual([expect.stringContaining(problem)]);
});

test("a cycle fails, also one through a type", () => {
  const files = {
    "store/a.ts": 'import "./b.js";',
    "store/b.ts": 'export * from "./c.js";',
    "store/c.ts": 'import type { A } from "./a.js";',
  };
  expect(check(files)).toEqual(["These import each other: store/a.ts -> store/b.ts -> store/c.ts -> store/a.ts"]);
});
