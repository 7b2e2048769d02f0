import { ApiError, ScimConnection } from "../../api/index.js";
import { jsonReader, runHandler } from "../../apiserver/http/bodies.js";
import { baseUrl } from "../../apiserver/http/origin.js";
import type { ErrorFormat } from "../../apiserver/http/route.js";
import { tokenKey } from "../api-token/records.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { callerWithCeiling } from "../sso/records.js";
import { ScimError, scimMediaType, scimPath, toErrorDocument } from "./protocol/index.js";

/** `objects` acts within the connection's ceiling, on a store that has just been brought up to date. */
export interface ScimCall extends AuthCall {
  connection: ScimConnection;
  base: string;
}

/** A directory may send a whole group at once, at three values for each member. */
const readJson = jsonReader(75_000);

export const scimErrorFormat: ErrorFormat = {
  pathPrefix: scimPath,
  send(response, error) {
    const document = toErrorDocument(error);
    response.status(Number(document.status)).type(scimMediaType).json(document);
  },
};

async function authenticateConnection({ request, response, objects }: AuthCall): Promise<ScimConnection> {
  const [, token] = /^bearer +(scim_\S+)$/i.exec(request.get("authorization") ?? "") ?? [];
  if (token) await objects.sync();
  const connection = token && objects.holder(ScimConnection, tokenKey(token))?.object;
  if (connection && !connection.spec.disabled && !connection.metadata.deletionTimestamp) return connection;
  response.set("www-authenticate", 'Bearer realm="SCIM"');
  throw new ApiError("Unauthorized", 'The token is missing, replaced or disabled. "sentinelctl scim token" makes one.');
}

/** A handler that returns nothing answers 204. */
export function scimRoute(method: AuthRoute["method"], path: string, handle: (call: ScimCall) => unknown): AuthRoute {
  return {
    method,
    path: scimPath + path,
    access: "open",
    bulk: true,
    status: method === "post" ? 201 : 200,
    async handle(call) {
      const { request, response } = call;
      const connection = await authenticateConnection(call);
      const caller = callerWithCeiling(connection);
      if (method !== "get")
        call.audit(request, { action: `${request.method} ${scimPath}${path}`, user: caller.username });
      await runHandler(readJson, request, response).catch((error: unknown) => {
        throw error instanceof SyntaxError ? new ScimError("invalidSyntax", "The body is not a JSON object.") : error;
      });
      const reply = await handle({
        ...call,
        objects: call.objects.as(caller),
        connection,
        base: baseUrl(call) + scimPath,
      });
      if (reply === undefined) response.status(204).end();
      else response.type(scimMediaType);
      return reply;
    },
  };
}
