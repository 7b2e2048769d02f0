import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, Secret } from "../../src/api/index.js";
import { startServer, type TestServer } from "../server/index.js";

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const head = `apiVersion: ${apiVersion}\nkind: Secret\nmetadata: {name: large}\n`;
const post = (body: string, type = "application/yaml") =>
  server.call("POST", `/apis/${apiVersion}/secrets`, { body, headers: { "content-type": type } });

test.each([
  ["a list", `stringData: [${"a,".repeat(500_000)}]`],
  ["bad escapes", `stringData: "${"\\q".repeat(500_000)}"`],
])("a megabyte of YAML with %s is refused at the cap on memory", async (_name, rest) => {
  const { status, body } = await post(head + rest);
  expect([status, body.message]).toEqual([
    400,
    expect.stringMatching(/limit of \d+ MiB of memory; send the object as JSON/),
  ]);
});

test("large YAML is read as small YAML is, with its errors' lines", async () => {
  const values = Array.from({ length: 15 }, (_, index) => `  key${index}: |\n${`    ${"x".repeat(63)}\n`.repeat(900)}`);
  const text = `${head}stringData:\n${values.join("")}`;
  expect((await post(`${text}  key0: again\n`)).body.message).toMatch(/^Line 13520 .*duplicate key "key0"/);
  expect((await post(`${text}---\n${head}`)).body.message).toContain("second document");
  expect((await post(text)).status).toBe(201);
  expect((await server.client.get(Secret, "large")).status.keys).toHaveLength(15);
});

test.each(["application/json", "application/yaml"])(
  "%s with too many values is refused, whatever its strings hold",
  async (type) => {
    const secret = (stringData: unknown) =>
      JSON.stringify({ apiVersion, kind: "Secret", metadata: { generateName: "many-" }, stringData });
    const { status, body } = await post(secret(Array(10_001).fill(0)), type);
    expect([status, body.message]).toEqual([413, expect.stringContaining("over 10000 values")]);
    expect((await post(secret({ text: '\\"[,'.repeat(12_000) }), type)).status).toBe(201);
  },
);
