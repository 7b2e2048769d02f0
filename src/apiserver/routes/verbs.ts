import type { Request } from "express";
import { ApiError, type ApiObject, apiVersion, type Kind, kinds } from "../../api/index.js";
import type { Verb } from "../caller.js";
import { withoutUnknownFields } from "../fields/index.js";
import { parseBody, patchTypes } from "../http/bodies.js";
import { booleanParameter, deleteOptions, fieldValidation, listOptions, writeOptions } from "../http/options.js";
import { type Call, pathParameter, queryParameter, type Route } from "../http/route.js";
import { toTable, wantsTable } from "../http/tables.js";
import { streamWatch } from "../http/watch-stream.js";
import type { Submission } from "../objects/objects.js";

/** The path of one object, or of one of its subresources, with the parameter `name`. */
export function objectPath(kind: Kind, subresource?: string): string {
  return `/apis/${apiVersion}/${kind.plural}/:name${subresource ? `/${subresource}` : ""}`;
}

function requestedKind(request: Request): Kind {
  const plural = pathParameter(request, "plural");
  const kind = kinds.find((candidate) => candidate.plural === plural);
  if (kind && (kind.hasStatus || !request.route.path.endsWith("/status"))) return kind;
  throw new ApiError(
    "NotFound",
    `There is nothing at ${request.path}. The kinds are ${kinds.map((each) => each.plural).join(", ")}.`,
  );
}

async function list(call: Call): Promise<unknown> {
  const { request, objects, clock } = call;
  const kind = requestedKind(request);
  if (booleanParameter(request, "watch")) return streamWatch(call, kind);
  const found = await objects.list(kind, listOptions(request));
  return wantsTable(request) ? toTable(request, kind, found.items, found.metadata, clock.now()) : found;
}

async function get({ request, objects, clock }: Call): Promise<unknown> {
  const kind = requestedKind(request);
  const object = await objects.get(kind, pathParameter(request, "name"), queryParameter(request, "resourceVersion"));
  const { resourceVersion } = object.metadata;
  return wantsTable(request) ? toTable(request, kind, [object], { resourceVersion }, clock.now()) : object;
}

const maxWarnings = 20;

/** Drops unknown fields, if the request asks for that instead of an error. */
function unknownFieldFilter({ request, response }: Call, kind: Kind): Submission["prune"] {
  const validation = fieldValidation(request);
  if (validation === "Strict") return undefined;
  return (object) => {
    const { known, dropped } = withoutUnknownFields(kind, object);
    const warnings = dropped
      .slice(0, maxWarnings)
      .map((field) => `299 - ${JSON.stringify(`unknown field "${field.slice(0, 200).replace(/[^ -~]/g, "?")}"`)}`);
    if (validation === "Warn") response.set("warning", warnings);
    return known;
  };
}

async function create(call: Call): Promise<ApiObject> {
  const { request, objects } = call;
  const kind = requestedKind(request);
  const body = await parseBody(request);
  return objects.submit(kind, { verb: "create", body, prune: unknownFieldFilter(call, kind) }, writeOptions(request));
}

function patchTypeOf(request: Request, subresource?: "status"): keyof typeof patchTypes {
  // Nobody owns the fields of a status, so there is nothing to apply it against.
  const types = subresource ? (["merge", "json"] as const) : (["merge", "json", "apply"] as const);
  const type = types.find((each) => request.is(patchTypes[each]));
  if (type) return type;
  const allowed = types.map((each) => patchTypes[each]).join(" or ");
  throw new ApiError("UnsupportedMediaType", `Send a patch as ${allowed} (with kubectl: --type=merge).`);
}

function change(verb: "update" | "patch", subresource?: "status"): Route["handle"] {
  return async (call) => {
    const { request, response, objects } = call;
    const [kind, name] = [requestedKind(request), pathParameter(request, "name")];
    const patchType = verb === "patch" ? patchTypeOf(request, subresource) : undefined;
    const submission = {
      verb,
      name,
      subresource,
      patchType,
      body: await parseBody(request),
      prune: unknownFieldFilter(call, kind),
    };
    const previousUid = objects.peek(kind, name)?.object.metadata.uid;
    const object = await objects.submit(kind, submission, writeOptions(request));
    const { uid, generation } = object.metadata;
    response.status(patchType === "apply" && uid !== previousUid && generation === 1 ? 201 : 200).json(object);
  };
}

function remove({ request, objects }: Call): Promise<ApiObject> {
  return objects.delete(requestedKind(request), pathParameter(request, "name"), deleteOptions(request));
}

const collectionPath = `/apis/${apiVersion}/:plural`;
const itemPath = `${collectionPath}/:name`;
const statusPath = `${itemPath}/status`;

function allow(verb: Verb, subresource?: "status"): Pick<Route, "access" | "authorize"> {
  return {
    access: "signed-in",
    authorize: (objects, request) => objects.authorize(verb, requestedKind(request), subresource),
  };
}

export const verbRoutes: readonly Route[] = [
  { method: "get", path: collectionPath, access: "signed-in", handle: list },
  { method: "post", path: collectionPath, ...allow("create"), status: 201, handle: create },
  { method: "get", path: itemPath, access: "signed-in", handle: get },
  { method: "put", path: itemPath, ...allow("update"), handle: change("update") },
  { method: "patch", path: itemPath, ...allow("patch"), handle: change("patch") },
  { method: "delete", path: itemPath, ...allow("delete"), handle: remove },
  { method: "get", path: statusPath, access: "signed-in", handle: get },
  { method: "put", path: statusPath, ...allow("update", "status"), handle: change("update", "status") },
  { method: "patch", path: statusPath, ...allow("patch", "status"), handle: change("patch", "status") },
];
