/** Posts the worst body of each format, and measures the server's added memory and how long /healthz takes meanwhile. */
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { residentMiB, round } from "./rig/figures.js";
import { api, startBenchServer } from "./rig/server.js";

const size = 2 ** 20 - 1024;
const fill = (piece: string, bytes = size) => piece.repeat(Math.floor(bytes / piece.length));
const numbered = (piece: (index: string) => string) =>
  Array.from({ length: Math.floor(size / piece("00000").length) }, (_, index) =>
    piece(index.toString(36).padStart(5, "0")),
  ).join("");
const policy = "apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: a}\n";
const json = (spec: string) =>
  `{"apiVersion":"sentinel.dev/v1","kind":"UpdatePolicy","metadata":{"name":"a"},"spec":${spec}}`;
const [yamlType, jsonType] = ["application/yaml", "application/json"];
const [policies, settings] = [`POST ${api}/updatepolicies`, `PATCH ${api}/settings/default`];

const bodies: Record<string, [request: string, type: string, body: string]> = {
  "YAML, a flow list": [policies, yamlType, `${policy}spec: [${fill("a,")}]`],
  "YAML, bad escapes": [policies, yamlType, `${policy}spec: "${fill("\\q")}"`],
  "YAML, keys": [policies, yamlType, `${policy}spec:\n${numbered((key) => ` k${key}: 1\n`)}`],
  "YAML, documents": [policies, yamlType, fill("---\n")],
  "YAML, aliases": [policies, yamlType, `a: &a [${fill("a,", 2000)}]\nb: [${fill("*a,", 3000)}]`],
  "YAML, bad escapes in 8 KiB": [policies, yamlType, `spec: "${fill("\\q", 8100)}"`],
  "YAML, a flow list in 8 KiB": [policies, yamlType, `spec: [${fill("a,", 8100)}]`],
  "YAML, ten times the usual": [policies, yamlType, `${policy}spec:\n  excludeTags:\n${fill("  - a\n", 10_000)}`],
  "JSON, empty objects": [policies, jsonType, json(`{"windows":[${fill("{},")}{}]}`)],
  "JSON, unknown keys": [policies, jsonType, json(`{${numbered((key) => `"k${key}":1,`)}"a":1}`)],
  "JSON, 9,900 objects": [policies, jsonType, json(`{"windows":[${fill("{},", 3 * 4950)}{}]}`)],
  "JSON, 9,900 unknown keys": [
    policies,
    jsonType,
    json(`{${numbered((key) => `"k${key}":1,`).slice(0, 11 * 9900)}"a":1}`),
  ],
  "JSON, nesting": [policies, jsonType, json(fill("[", size / 2) + fill("]", size / 2))],
  "JSON, ten times the limit": [policies, jsonType, fill("[", 10 * size)],
  "merge patch": [settings, "application/merge-patch+json", `{"spec":{${numbered((key) => `"k${key}":{},`)}"a":1}}`],
  "JSON patch": [settings, "application/json-patch+json", `[${fill('{"op":"copy","from":"/spec","path":"/x"},')}{}]`],
  apply: [
    `${settings}?fieldManager=a`,
    "application/apply-patch+yaml",
    `{"apiVersion":"sentinel.dev/v1","kind":"Settings","metadata":{"name":"default"},"spec":{${numbered((key) => `"k${key}":{},`)}"a":1}}`,
  ],
  protobuf: [
    "POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews",
    "application/vnd.kubernetes.protobuf",
    `k8s\0${fill("\x12\0")}`,
  ],
  form: ["POST /login", "application/x-www-form-urlencoded", fill("a[]=1&")],
};

export async function run() {
  const rows = [];
  for (const [name, [request, type, body]] of Object.entries(bodies)) {
    const server = await startBenchServer();
    try {
      const [method, path] = request.split(" ");
      const send = (text: string) =>
        fetch(server.url + path, {
          method,
          body: text,
          headers: { authorization: `Bearer ${server.token}`, "content-type": type },
        }).then((reply) => reply.text().then(() => reply.status));
      // Loads the code for this format.
      await send(type === yamlType ? `${policy}spec: {mode: x}` : "{}");
      // Resets the peak.
      writeFileSync(`/proc/${server.pid()}/clear_refs`, "5");
      const before = residentMiB(server.pid());
      let status: number | undefined;
      const sent = send(body).then((code) => {
        status = code;
      });
      let slowest = 0;
      while (status === undefined) {
        const start = performance.now();
        await fetch(`${server.url}/healthz`).then((reply) => reply.text());
        slowest = Math.max(slowest, performance.now() - start);
        await sleep(2);
      }
      await sent;
      rows.push({
        body: name,
        status,
        addedMiB: round(residentMiB(server.pid(), "peak") - before, 0),
        healthzMs: round(slowest, 0),
      });
    } finally {
      await server.stop();
    }
  }
  console.table(rows);
}
