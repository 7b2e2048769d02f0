import express, { type Request, type RequestHandler, type Response } from "express";
import { ApiError, maxObjectBytes } from "../../api/index.js";

const protobufType = "application/vnd.kubernetes.protobuf";
export const patchTypes = {
  merge: "application/merge-patch+json",
  json: "application/json-patch+json",
  apply: "application/apply-patch+yaml",
} as const;
const yamlTypes = [patchTypes.apply, "application/yaml"];

const readBytes = express.raw({ limit: maxObjectBytes, type: [...yamlTypes, protobufType] });
/** Code that walks a value recurses, and so does JSON.stringify. */
const maxDepth = 64;
/** Each value costs time in validation, during which the server does nothing else. No object needs half as many. */
const maxValues = 10_000;

/** Checks JSON's nesting and its number of values, before any memory is spent on them. */
function checkShape(json: string, valueLimit: number): void {
  let [depth, values, inString] = [0, 0, false];
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') inString = !inString;
    else if (inString) at += Number(character === "\\");
    else if (character === "]" || character === "}") depth--;
    else if (character === "," || character === "[" || character === "{") {
      if (character !== "," && ++depth > maxDepth)
        throw new ApiError("BadRequest", `The body is nested over ${maxDepth} levels deep. Remove the nesting.`);
      if (++values > valueLimit)
        throw new ApiError("RequestEntityTooLarge", `The body has over ${valueLimit} values. Send less at a time.`);
    }
  }
}

/** Parses a body of any content type as JSON. */
export function jsonReader(valueLimit = maxValues): RequestHandler {
  return express.json({
    limit: maxObjectBytes,
    type: () => true,
    verify(_request, _response, bytes, encoding) {
      if (encoding !== "utf-8") throw new ApiError("UnsupportedMediaType", "The request body must be in UTF-8.");
      checkShape(bytes.toString("latin1"), valueLimit);
    },
  });
}

const readJson = jsonReader();

export function runHandler(handler: RequestHandler, request: Request, response: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    handler(request, response, (error?: unknown) => (error ? reject(error) : resolve()));
  });
}

/** Leaves the body in `request.body`: as bytes if it is YAML or protobuf, and otherwise parsed as JSON. */
export async function readBody(request: Request, response: Response): Promise<void> {
  await runHandler(readBytes, request, response);
  await runHandler(readJson, request, response);
}

/** The body of a write, which may be YAML. */
export async function parseBody(request: Request): Promise<unknown> {
  const { body } = request;
  if (!Buffer.isBuffer(body)) return body;
  if (!request.is(yamlTypes)) throw new ApiError("UnsupportedMediaType", "Send the object as JSON or YAML.");
  const text = body.toString();
  // Nearly every client sends JSON under this type too, and that parser is far quicker.
  if (text.trimStart().startsWith("{")) {
    checkShape(text, maxValues);
    try {
      return JSON.parse(text);
    } catch {
      // It may be a mapping in YAML's flow style.
    }
  }
  const { readDocument } = await import("../../api/manifest/index.js");
  const { parseYaml } = await import("../../adapters/yaml/index.js");
  const parsed = await readDocument(body, (bytes) => parseYaml(bytes, "body"));
  checkShape(JSON.stringify(parsed ?? null), maxValues);
  return parsed;
}
