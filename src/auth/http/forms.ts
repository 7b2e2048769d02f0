/** The bodies of the sign-in routes, which are JSON or an HTML form. */
import express, { type Request, type RequestHandler, type Response } from "express";
import * as v from "valibot";
import { ApiError, isApiError, isRecord } from "../../api/index.js";
import { isMailbox } from "../../auth/index.js";
import { bodyFields, type Call, type Route } from "../http/route.js";
import { demandOwnSite, demandUsableCookies, pagePath } from "./browser.js";

const readText = express.text({ limit: 64 * 1024, type: () => true });
const forms = new WeakSet<Request>();

export function runHandler(handler: RequestHandler, request: Request, response: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    handler(request, response, (error?: unknown) => (error ? reject(error) : resolve()));
  });
}

/** Leaves the fields in `request.body`. curl calls its JSON a form, so the text decides. */
export async function readSmallBody(request: Request, response: Response): Promise<void> {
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
    forms.add(request);
    request.body = Object.fromEntries(new URLSearchParams(text));
    return;
  }
  try {
    request.body = JSON.parse(text || "{}");
  } catch {
    throw new ApiError("BadRequest", "The request body is not a JSON object. Check its syntax.");
  }
}

export const text = v.pipe(
  v.string("must be a string"),
  v.nonEmpty("must not be empty"),
  v.maxLength(255, "must be 255 characters or fewer"),
);
/** Unbounded, so that the rules for passwords give their own answer. */
export const password = v.pipe(v.string("must be a string"), v.nonEmpty("must not be empty"));
/** Apps show a code with a space in it, and people copy that. */
export const code = v.pipe(
  text,
  v.transform((given) => given.replace(/[\s-]/g, "").toLowerCase()),
);
export const email = v.pipe(text, v.check(isMailbox, "must be one plain email address"));
export const checkbox = v.pipe(
  v.optional(v.union([v.boolean(), v.picklist(["on", "true", "false"])], "must be true or false"), false),
  v.transform((value) => value !== false && value !== "false"),
);

/** The named fields of the body. A refusal never quotes a value, which may be a secret. */
export function fieldsOf<const E extends v.ObjectEntries>(
  request: Request,
  entries: E,
): v.InferOutput<v.ObjectSchema<E, string>> {
  const result = v.safeParse(v.object(entries, "is required"), bodyFields(request), { message: "is not valid" });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new ApiError("BadRequest", `${v.getDotPath(issue)} ${issue.message}.`);
}

/** What follows a step of signing in: the page to go to, or a second step. */
export type Onward = { redirect: string } | { totp_token: string };

function isFormPost(request: Request): boolean {
  return forms.has(request) && request.accepts(["html", "json"]) !== "json";
}

/** Scripts get the reply as JSON, and forms get a 303. */
export function goOn<R extends Onward>(call: Call, reply: R): R | undefined {
  if (!isFormPost(call.request)) return reply;
  const onward: Onward = reply;
  const page = "redirect" in onward ? onward.redirect : pagePath(call, `/login#totp_token=${onward.totp_token}`);
  call.response.redirect(303, page);
  return undefined;
}

/** A POST that needs no login. A form that is refused goes back to `page`, with the reason in `error`. */
export function publicPost(path: string, handle: (call: Call) => Promise<unknown>, page?: string): Route {
  return {
    method: "post",
    path,
    access: "open",
    signsIn: true,
    async handle(call) {
      demandOwnSite(call);
      demandUsableCookies(call);
      await readSmallBody(call.request, call.response);
      return handle(call).catch((error: unknown) => {
        if (!page || !isApiError(error) || !isFormPost(call.request)) throw error;
        call.response.redirect(303, pagePath(call, `${page}?error=${error.reason}`));
      });
    },
  };
}

export const ok = { status: "ok" } as const;

/** A route under /api/auth that acts on the caller's own account. */
export function ownRoute(method: Route["method"], path: string, handle: Route["handle"]): Route {
  return { method, path: `/api/auth/${path}`, access: "signed-in", handle };
}
