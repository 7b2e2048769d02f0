/** Serves the built dashboard: one page for every view, and its files. */
import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Request, RequestHandler, Response } from "express";
import { ApiError, codeOf, openPages, signedInPages } from "../../api/index.js";
import { pagePath } from "./origin.js";
import type { Services } from "./route.js";

/** The same from src/ as from dist/. */
const folder = new URL("../../../dist/dashboard/", import.meta.url);

function readBuiltFile(name: string): Promise<Buffer | undefined> {
  return readFile(new URL(name, folder)).catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw error;
    return undefined;
  });
}

export function serveDashboard(services: Services, authenticate: RequestHandler): RequestHandler {
  const files = new Map<string, { plain: Buffer; gzipped: Buffer }>();

  /** A file's name has a hash of its content, so it can be cached forever. */
  async function sendFile(name: string, request: Request, response: Response): Promise<void> {
    let file = files.get(name);
    if (!file) {
      const plain = await readBuiltFile(`assets/${name}`);
      if (!plain) throw new ApiError("NotFound", "This version of the dashboard has no such file. Reload the page.");
      file = { plain, gzipped: await promisify(gzip)(plain) };
      files.set(name, file);
    }
    const useGzip = request.acceptsEncodings("gzip") === "gzip";
    response.set({ "cache-control": "public, max-age=31536000, immutable", vary: "accept-encoding" });
    if (useGzip) response.set("content-encoding", "gzip");
    response.type(extname(name)).send(useGzip ? file.gzipped : file.plain);
  }

  async function sendPage(response: Response): Promise<void> {
    const page = await readBuiltFile("index.html");
    if (!page) throw new ApiError("ServiceUnavailable", 'The dashboard has not been built. Run "npm run build".');
    const base = pagePath(services, "/").replaceAll("&", "&amp;");
    response.type("html").send(page.toString().replace('<base href="/"', () => `<base href="${base}"`));
  }

  return async (request, response, next) => {
    if (request.method !== "GET" && request.method !== "HEAD") return next();
    const [, file] = /^\/assets\/(\w[\w.-]{0,100})$/.exec(request.path) ?? [];
    if (file) return sendFile(file, request, response);
    const first = request.path.split("/")[1] ?? "";
    if (openPages.includes(first)) return sendPage(response);
    if (!signedInPages.includes(first) || request.accepts(["json", "html"]) !== "html") return next();
    // Somebody who is not signed in is redirected, and comes back here afterwards.
    if (request.url !== "/") response.locals.next = request.url;
    let authenticated = false;
    await authenticate(request, response, () => {
      authenticated = true;
    });
    if (authenticated) await sendPage(response);
  };
}
