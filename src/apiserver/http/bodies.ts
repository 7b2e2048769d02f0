import express, { type Request, type RequestHandler } from "express";
import { ApiError } from "../../api/index.js";
import { maxObjectBytes } from "../objects/revise.js";

const protobufType = "application/vnd.kubernetes.protobuf";
export const patchTypes = {
  merge: "application/merge-patch+json",
  json: "application/json-patch+json",
  apply: "application/apply-patch+yaml",
} as const;
const yamlTypes = [patchTypes.apply, "application/yaml"];

/** Leaves the bodies that are not JSON as bytes. It goes before the JSON parser, which then passes them by. */
export const readBytes: RequestHandler = express.raw({ limit: maxObjectBytes, type: [...yamlTypes, protobufType] });

/** The body of a write, which may be YAML. */
export async function documentOf(request: Request): Promise<unknown> {
  const { body } = request;
  if (!Buffer.isBuffer(body)) return body;
  if (!request.is(yamlTypes)) throw new ApiError("UnsupportedMediaType", "Send the object as JSON or YAML.");
  try {
    // Nearly every client sends JSON under this type too, and this parser is far quicker.
    return JSON.parse(body.toString());
  } catch {
    const { readDocument } = await import("../../manifest/document.js");
    return readDocument(body);
  }
}
