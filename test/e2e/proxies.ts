/** The examples in docs/security.md, in front of a real server. Only their addresses and certificates are replaced. */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { openAuthority } from "../../src/crypto/pki/index.js";
import { type Daemon, startDaemon } from "../lab/processes.js";
import type { TestServer } from "../server/index.js";

export const port = 18444;

async function example(language: string, server: TestServer, name: string): Promise<string> {
  const authority = await openAuthority(join(server.dataDir, "cluster"), Date.now());
  const { certificate, key } = authority.issueServer([name], Date.now());
  await writeFile(join(server.folder, "cert.pem"), certificate);
  await writeFile(join(server.folder, "key.pem"), key);
  const page = await readFile(new URL("../../docs/security.md", import.meta.url), "utf8");
  return new RegExp(`\`\`\`${language}\n([^\`]+)\`\`\``)
    .exec(page)[1]
    .replace("sentinel.example.com", name)
    .replace("127.0.0.1:8080", `${server.address}:18080`)
    .replaceAll("/etc/ssl/sentinel", server.folder);
}

/** With a sub-path, it passes on nothing else, and strips that. */
export async function startNginx(server: TestServer, name: string, subPath = ""): Promise<Daemon> {
  const { folder, address } = server;
  const site = (await example("nginx", server, name))
    .replace("location /", `location ${subPath}/`)
    .replace(":18080;", subPath ? ":18080/;" : ":18080;")
    .replace("listen 443", `listen ${address}:${port}`);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${folder};`);
  const main = `daemon off; master_process off; pid ${folder}/nginx.pid; events {}`;
  await writeFile(join(folder, "nginx.conf"), `${main} http { access_log off; ${temporary.join(" ")}\n${site} }`);
  return startDaemon("nginx", ["-e", "stderr", "-p", folder, "-c", "nginx.conf"]);
}

export async function startCaddy(server: TestServer, name: string): Promise<Daemon> {
  const { folder, address } = server;
  // With no automatic HTTPS, it asks no certificate authority for anything.
  const global = "{\nadmin off\nauto_https off\n}\n";
  const own = `https://${name}:${port} {\nbind ${address}\ntls ${folder}/cert.pem ${folder}/key.pem`;
  await writeFile(
    join(folder, "Caddyfile"),
    global + (await example("caddyfile", server, name)).replace(`${name} {`, own),
  );
  return startDaemon("env", [`HOME=${folder}`, "caddy", "run", "--config", join(folder, "Caddyfile")]);
}
