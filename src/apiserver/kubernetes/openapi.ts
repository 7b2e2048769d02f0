/** The OpenAPI v3 document, from which kubectl explains fields and learns that the server validates them. */
import { createHash } from "node:crypto";
import { apiGroup, apiVersion, type Kind, kinds, version } from "../../api/index.js";
import { metadataSchema, schemas } from "../../api/schema/index.js";
import { patchTypes } from "../http/bodies.js";
import type { Route } from "../http/route.js";
import { emptySwagger } from "./protobuf.js";

const metadataName = "io.k8s.apimachinery.pkg.apis.meta.v1.ObjectMeta";
const nameOf = (kind: string): string => `dev.sentinel.v1.${kind}`;
const reference = (name: string): object => ({ $ref: `#/components/schemas/${name}` });
const identity = (kind: string): object => ({ group: apiGroup, version: "v1", kind });
const text = { type: "string" };

function query(type: string, ...names: string[]): object[] {
  return names.map((name) => ({ name, in: "query", schema: { type } }));
}

const writing = query("string", "dryRun", "fieldManager", "fieldValidation");
const listing = [
  ...query("string", "labelSelector", "fieldSelector", "continue", "resourceVersion", "resourceVersionMatch"),
  ...query("integer", "limit", "timeoutSeconds"),
  ...query("boolean", "watch", "allowWatchBookmarks", "sendInitialEvents"),
];

function pathsOf({ kind, plural, hasStatus }: Kind): [string, object][] {
  const json = (name: string): object => ({ "application/json": { schema: reference(nameOf(name)) } });
  const operation = (action: string, parameters: object[], content?: object): object => ({
    parameters,
    requestBody: content && { required: true, content },
    responses: {
      [action === "post" ? 201 : 200]: { description: "OK", content: json(action === "list" ? `${kind}List` : kind) },
    },
    "x-kubernetes-action": action,
    "x-kubernetes-group-version-kind": identity(kind),
  });
  const one = (types: string[]): object => ({
    parameters: [{ name: "name", in: "path", required: true, schema: text }],
    get: operation("get", query("string", "resourceVersion")),
    put: operation("put", writing, json(kind)),
    patch: operation(
      "patch",
      [...writing, ...query("boolean", "force")],
      Object.fromEntries(types.map((type) => [type, { schema: {} }])),
    ),
  });
  const all = `/apis/${apiVersion}/${plural}`;
  const remove = operation("delete", query("string", "dryRun", "propagationPolicy"));
  const paths: [string, object][] = [
    [all, { get: operation("list", listing), post: operation("post", writing, json(kind)) }],
    [`${all}/{name}`, { ...one(Object.values(patchTypes)), delete: remove }],
  ];
  return hasStatus ? [...paths, [`${all}/{name}/status`, one([patchTypes.merge, patchTypes.json])]] : paths;
}

function schemasOf({ kind }: Kind): [string, object][] {
  const schema = schemas[kind];
  const metadata = { description: "Its name, labels and annotations.", allOf: [reference(metadataName)] };
  const list = {
    apiVersion: text,
    kind: text,
    metadata: {
      type: "object",
      properties: { resourceVersion: text, continue: text, remainingItemCount: { type: "integer" } },
    },
    items: { type: "array", items: reference(nameOf(kind)) },
  };
  const named = (name: string, content: object): [string, object] => [
    nameOf(name),
    { ...content, "x-kubernetes-group-version-kind": [identity(name)] },
  ];
  return [
    named(kind, { ...schema, properties: { ...schema?.properties, metadata } }),
    named(`${kind}List`, { type: "object", required: ["items"], properties: list }),
  ];
}

let built: { json: string; hash: string } | undefined;

function document(): { json: string; hash: string } {
  if (built) return built;
  const json = JSON.stringify({
    openapi: "3.0.0",
    info: { title: "Sentinel", version },
    paths: Object.fromEntries(kinds.flatMap(pathsOf)),
    components: { schemas: { ...Object.fromEntries(kinds.flatMap(schemasOf)), [metadataName]: metadataSchema } },
  });
  built = { json, hash: createHash("sha256").update(json).digest("hex") };
  return built;
}

const path = `/openapi/v3/apis/${apiVersion}`;
const access = "signed-in";

export const openApiRoutes: readonly Route[] = [
  {
    method: "get",
    path: "/openapi/v3",
    access,
    handle: () => ({ paths: { [`apis/${apiVersion}`]: { serverRelativeURL: `${path}?hash=${document().hash}` } } }),
  },
  {
    method: "get",
    path,
    access,
    handle({ request, response }) {
      const { json, hash } = document();
      if (request.query.hash === hash) response.set("cache-control", "private, max-age=31536000, immutable");
      response.type("json").send(json);
    },
  },
  {
    // kubectl will not apply a List without this document. It finds no schema there, and leaves validation to us.
    method: "get",
    path: "/openapi/v2",
    access,
    handle({ request, response }) {
      if (request.get("accept")?.includes("protobuf")) response.type("application/octet-stream").send(emptySwagger());
      else response.json({ swagger: "2.0", info: { title: "Sentinel", version }, paths: {} });
    },
  },
];
