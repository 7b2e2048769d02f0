/** The API of Nginx Proxy Manager: its proxy hosts. */
import * as v from "valibot";
import { type Connector, isObjectName } from "../../api/index.js";
import { type ServiceContext, ServiceError, toServiceError } from "../services/index.js";
import { callApi, readCredential } from "./request.js";

export type ProxyRoute = NonNullable<Connector["status"]["routes"]>[number];

const maxRoutes = 2000;

const target = { forward_host: v.string(), forward_port: v.pipe(v.number(), v.safeInteger()) };

const proxyHost = v.object({
  ...target,
  domain_names: v.array(v.string()),
  /** Older releases write 0 and 1. */
  enabled: v.union([v.boolean(), v.number()]),
  certificate_id: v.nullish(v.union([v.number(), v.string()])),
  locations: v.nullish(v.array(v.object({ ...target, path: v.string() })), []),
});

function routesOf(host: v.InferOutput<typeof proxyHost>): ProxyRoute[] {
  const scheme = Number(host.certificate_id) > 0 ? "https" : "http";
  // Neither a wildcard nor a location that is a pattern makes an address to open.
  const domains = host.domain_names.map((name) => name.toLowerCase()).filter(isObjectName);
  const locations = [{ ...host, path: "" }, ...host.locations.filter(({ path }) => /^\/[\w./~-]{0,100}$/.test(path))];
  return domains.flatMap((domain) =>
    locations.map(({ path, forward_host, forward_port }) => ({
      url: `${scheme}://${domain}${path}`,
      forwardHost: forward_host.trim().toLowerCase().replace(/\/.*/, "").slice(0, 253),
      forwardPort: forward_port,
    })),
  );
}

async function signIn(connector: Connector, context: ServiceContext): Promise<string> {
  const secret = readCredential(connector, context, "password");
  const body = JSON.stringify({ identity: readCredential(connector, context, "email"), secret });
  const call = { method: "POST", path: "api/tokens", headers: { "content-type": "application/json" }, body, secret };
  const schema = v.union([v.object({ token: v.string() }), v.object({ requires_2fa: v.literal(true) })]);
  const reply = await callApi(connector, context, schema, call).catch(toServiceError);
  if (reply instanceof ServiceError) {
    // Some releases answer a wrong password with 400.
    throw reply.reason === "Refused" ? new ServiceError("Unauthorized", reply.message) : reply;
  }
  if ("token" in reply) return reply.token;
  throw new ServiceError("Unauthorized", "The user has a second factor. Give Sentinel a view-only user without one.");
}

export async function readRoutes(connector: Connector, context: ServiceContext): Promise<ProxyRoute[]> {
  const token = await signIn(connector, context);
  const call = { path: "api/nginx/proxy-hosts", headers: { authorization: `Bearer ${token}` }, secret: token };
  const hosts = await callApi(connector, context, v.array(proxyHost), call);
  const routes = hosts.filter(({ enabled }) => enabled).flatMap(routesOf);
  if (routes.length <= maxRoutes) return routes;
  throw new ServiceError("Misconfigured", `It has over ${maxRoutes} addresses. Give Sentinel a user who sees fewer.`);
}
