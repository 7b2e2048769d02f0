import { serve } from "../http/serve.js";

/**
 * A proxy in front of a real registry, for what other registries do and this one does not. `intercept` may answer a request
 * itself, or change it and call `pass`, with a function that alters the reply's headers.
 */
export function startProxy(registry, intercept) {
  return serve((call, response) => {
    const pass = async (alter = (_headers) => undefined) => {
      const reply = await fetch(registry.url + call.url, {
        method: call.method,
        headers: { accept: call.headers.accept ?? "*/*" },
      });
      const headers = Object.fromEntries(reply.headers);
      alter(headers);
      response.writeHead(reply.status, headers).end(Buffer.from(await reply.arrayBuffer()));
    };
    return intercept(call, response, pass);
  });
}
