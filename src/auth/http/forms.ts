/** The bodies of the sign-in routes, which are JSON or an HTML form. */
import express, { type Request, type Response } from "express";
import * as v from "valibot";
import { ApiError, isRecord } from "../../api/index.js";
import { runHandler } from "../../apiserver/http/bodies.js";
import { bodyFields } from "../../apiserver/http/route.js";
import { isEmailAddress } from "../links/records.js";

const readText = express.text({ limit: 64 * 1024, type: () => true });
const formRequests = new WeakSet<Request>();

/** Leaves the fields in `request.body`. curl calls its JSON a form, so the text decides. */
export async function readFormBody(request: Request, response: Response): Promise<void> {
  await runHandler(readText, request, response).catch((error: unknown) => {
    if (!isRecord(error) || error.status !== 413) throw error;
    throw new ApiError(
      "RequestEntityTooLarge",
      "The request body is over 64 KiB. Send only the fields that are asked for.",
    );
  });
  if (typeof request.body !== "string") return;
  const text = request.body.trim();
  if (request.is("urlencoded") && !text.startsWith("{")) {
    formRequests.add(request);
    request.body = Object.fromEntries(new URLSearchParams(text));
    return;
  }
  try {
    request.body = JSON.parse(text || "{}");
  } catch {
    throw new ApiError("BadRequest", "The request body is not a JSON object. Check its syntax.");
  }
}

/** Whether an HTML form sent the request, and expects a page in reply. */
export function isFormPost(request: Request): boolean {
  return formRequests.has(request) && request.accepts(["html", "json"]) !== "json";
}

export const text = v.pipe(
  v.string("must be a string"),
  v.nonEmpty("must not be empty"),
  v.maxLength(255, "must be 255 characters or fewer"),
);
/** Has no maximum length, so that the password rules report that with their own message. */
export const password = v.pipe(v.string("must be a string"), v.nonEmpty("must not be empty"));
/** Apps show a code with a space in it, and people copy that. */
export const code = v.pipe(
  text,
  v.transform((given) => given.replace(/[\s-]/g, "").toLowerCase()),
);
export const email = v.pipe(text, v.check(isEmailAddress, "must be one plain email address"));
export const role = v.picklist(["admin", "operator", "viewer", "none"], "must be admin, operator, viewer or none");
export const checkbox = v.pipe(
  v.optional(v.union([v.boolean(), v.picklist(["on", "true", "false"])], "must be true or false"), false),
  v.transform((value) => value !== false && value !== "false"),
);

/** Parses the named fields of the body. An error never quotes a value, which may be a secret. */
export function parseFields<const E extends v.ObjectEntries>(
  request: Request,
  entries: E,
): v.InferOutput<v.ObjectSchema<E, string>> {
  const result = v.safeParse(v.object(entries, "is required"), bodyFields(request), { message: "is not valid" });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new ApiError("BadRequest", `${v.getDotPath(issue)} ${issue.message}.`);
}
