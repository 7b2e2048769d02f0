/** A route for directories. Their tokens are good here and nowhere else. */
import express, { type Response } from "express";
import { ApiError, ScimConnection } from "../../api/index.js";
import { callerWithin, tokenKey } from "../../auth/index.js";
import { errorDocument, ScimError, scimMediaType, scimPath } from "../../scim/index.js";
import type { Call, Route } from "../http/route.js";
import { maxObjectBytes } from "../objects/revise.js";
import { runHandler } from "../sign-in/forms.js";
import { siteOf } from "../sso/flow.js";

/** `objects` acts within the connection's ceiling, on a store that has just been brought up to date. */
export interface ScimCall extends Call {
  connection: ScimConnection;
  base: string;
}

const readJson = express.json({ limit: maxObjectBytes, type: () => true });

export function sendScimRefusal(response: Response, refusal: ApiError): void {
  const document = errorDocument(refusal);
  response.status(Number(document.status)).type(scimMediaType).json(document);
}

async function connectionOf({ request, response, objects }: Call): Promise<ScimConnection> {
  const [, token] = /^bearer +(scim_\S+)$/i.exec(request.get("authorization") ?? "") ?? [];
  if (token) await objects.sync();
  const connection = token && objects.holder(ScimConnection, tokenKey(token))?.object;
  if (connection && !connection.spec.disabled && !connection.metadata.deletionTimestamp) return connection;
  response.set("www-authenticate", 'Bearer realm="SCIM"');
  throw new ApiError("Unauthorized", 'The token is missing, replaced or disabled. "sentinelctl scim token" makes one.');
}

/** A handler that returns nothing answers 204. */
export function scimRoute(method: Route["method"], path: string, handle: (call: ScimCall) => unknown): Route {
  return {
    method,
    path: scimPath + path,
    access: "open",
    bulk: true,
    status: method === "post" ? 201 : 200,
    async handle(call) {
      const { request, response } = call;
      const connection = await connectionOf(call);
      const caller = callerWithin(connection);
      if (method !== "get")
        call.audit(request, { action: `${request.method} ${scimPath}${path}`, user: caller.username });
      await runHandler(readJson, request, response).catch((error: unknown) => {
        throw error instanceof SyntaxError ? new ScimError("invalidSyntax", "The body is not a JSON object.") : error;
      });
      const reply = await handle({
        ...call,
        objects: call.objects.as(caller),
        connection,
        base: siteOf(call) + scimPath,
      });
      if (reply === undefined) response.status(204).end();
      else response.type(scimMediaType);
      return reply;
    },
  };
}
