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
const readJson = express.json({ limit: maxObjectBytes, type: () => true });

/** Code that walks a value recurses, and so does JSON.stringify. */
const maxDepth = 64;

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

function requireShallow(body: unknown): unknown {
  if (!isDeeperThan(maxDepth, body)) return body;
  throw new ApiError("BadRequest", `The body is nested over ${maxDepth} levels deep. Remove the nesting.`);
}

export function runHandler(handler: RequestHandler, request: Request, response: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    handler(request, response, (error?: unknown) => (error ? reject(error) : resolve()));
  });
}

/** Leaves the body in `request.body`: as bytes if it is YAML or protobuf, and otherwise parsed as JSON. */
export async function readBody(request: Request, response: Response): Promise<void> {
  await runHandler(readBytes, request, response);
  await runHandler(readJson, request, response);
  if (!Buffer.isBuffer(request.body)) requireShallow(request.body);
}

/** The body of a write, which may be YAML. */
export async function parseBody(request: Request): Promise<unknown> {
  const { body } = request;
  if (!Buffer.isBuffer(body)) return body;
  if (!request.is(yamlTypes)) throw new ApiError("UnsupportedMediaType", "Send the object as JSON or YAML.");
  let parsed: unknown;
  try {
    // Nearly every client sends JSON under this type too, and this parser is far quicker.
    parsed = JSON.parse(body.toString());
  } catch {
    const { readDocument } = await import("../../api/manifest/document.js");
    return readDocument(body);
  }
  return requireShallow(parsed);
}
