/** One plain HTTP client for Sentinel and etcd alike, so that its cost falls equally on both. */
import { Agent, type IncomingMessage, request } from "node:http";

export function httpClient(url: string, headers: Record<string, string> = {}) {
  const { hostname, port } = new URL(url);
  const agent = new Agent({ keepAlive: true, timeout: 4000 });

  /** Resolves at the reply's headers. The body is not read. */
  const open = (method: string, path: string, body?: object) =>
    new Promise<IncomingMessage>((resolve, reject) => {
      const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
      request({ agent, hostname, port, method, path, headers: { ...headers, "content-type": type } }, resolve)
        .on("error", reject)
        .end(body && JSON.stringify(body));
    });

  /** The reply's JSON. Throws unless it is a success. */
  async function call(method: string, path: string, body?: object) {
    const response = await open(method, path, body);
    const text = await new Promise<string>((resolve, reject) => {
      let all = "";
      response.setEncoding("utf8").on("data", (part) => {
        all += part;
      });
      response.on("end", () => resolve(all)).on("error", reject);
    });
    if ((response.statusCode ?? 500) >= 300) throw new Error(`${method} ${path}: ${response.statusCode} ${text}`);
    return JSON.parse(text);
  }

  return { open, call, close: () => agent.destroy() };
}

export function eachLine(stream: IncomingMessage, take: (line: string) => void): void {
  let rest = "";
  stream.setEncoding("utf8").on("data", (part: string) => {
    const lines = (rest + part).split("\n");
    rest = lines.pop() ?? "";
    lines.forEach(take);
  });
}
