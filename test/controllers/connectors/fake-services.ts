/** Fakes of the routes of Portainer and Nginx Proxy Manager that Sentinel calls. */
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import { serve } from "../../adapters/http/serve.js";

function reply(response, status, body) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

/** Serves below /portainer, over TLS. An endpoint's `socket` is a real engine, and `info` fakes one that cannot run here. */
export async function startPortainer(tls: { certificate: string; key: string }) {
  const portainer = { token: "ptr_s3cr3t", endpoints: [], requests: [], url: "", stop: () => undefined };
  const server = https.createServer({ cert: tls.certificate, key: tls.key }, (request, response) => {
    const fail = (status, message, details) => reply(response, status, { message, details });
    portainer.requests.push(`${request.method} ${request.url}`);
    if (request.headers["x-api-key"] !== portainer.token) return fail(401, "Invalid API key", "Unauthorized");
    if (/^\/portainer\/api\/endpoints(\?|$)/.test(request.url)) {
      const defaults = { Type: 1, URL: "unix:///var/run/docker.sock", Status: 1, Edge: { AsyncMode: false } };
      return reply(
        response,
        200,
        portainer.endpoints.map(({ socket, info, ...shown }) => ({ ...defaults, ...shown })),
      );
    }
    const [, id, path] = /^\/portainer\/api\/endpoints\/(\d+)\/docker(\/.*)$/.exec(request.url) ?? [];
    const endpoint = portainer.endpoints.find(({ Id }) => Id === Number(id));
    if (!endpoint) return fail(404, "Unable to find an environment with the specified identifier", "Object not found");
    if (endpoint.info) return reply(response, 200, endpoint.info);
    const unproxied = () => fail(500, "Unable to proxy the request via the Docker socket", "connection refused");
    if (!endpoint.socket) return unproxied();
    const { method, headers } = request;
    const forwarded = http.request({ socketPath: endpoint.socket, path, method, headers, agent: false }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers).flushHeaders();
      pipeline(answer, response, () => undefined);
    });
    forwarded.on("error", () => (response.headersSent ? response.destroy() : unproxied()));
    response.on("close", () => forwarded.destroy());
    // In one write: a piped request ends later, and fails with EPIPE if the engine has answered and closed by then.
    buffer(request).then(
      (body) => forwarded.end(body),
      () => forwarded.destroy(),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  portainer.url = `https://127.0.0.1:${server.address().port}/portainer`;
  portainer.stop = () => server.close().closeAllConnections();
  return portainer;
}

export async function startProxyManager(proxyHosts) {
  const manager = { proxyHosts, secondFactor: false };
  const site = await serve(({ method, url, headers, body }, response) => {
    const fail = (code, message) => reply(response, code, { error: { code, message } });
    if (method === "POST" && url === "/api/tokens") {
      const { identity, secret } = JSON.parse(body);
      if (identity !== "viewer@example.com" || secret !== "s3cr3t") return fail(400, "Invalid email or password");
      if (manager.secondFactor) return reply(response, 200, { requires_2fa: true, challenge_token: "c" });
      return reply(response, 200, { token: "a.jwt.token", expires: new Date(Date.now() + 86_400_000) });
    }
    if (url !== "/api/nginx/proxy-hosts") return fail(404, "Not Found");
    if (headers.authorization !== "Bearer a.jwt.token") return fail(403, "Permission Denied");
    const defaults = { forward_scheme: "http", certificate_id: 0, ssl_forced: false, enabled: true, locations: null };
    reply(
      response,
      200,
      manager.proxyHosts.map((host, index) => ({ id: index + 1, ...defaults, ...host })),
    );
  });
  return Object.assign(manager, site);
}
