import { join } from "node:path";
import { parseDocument, stringify } from "yaml";
import { readIfPresent, readOrCreate, writeDurably } from "../../adapters/disk/index.js";
import { localAdmin, User } from "../../api/index.js";
import { type Objects, typed } from "../../apiserver/index.js";
import { addToken, createToken, revokeToken } from "../../auth/index.js";
import type { Config } from "../config/configure.js";
import { formatHostPort, localAddress } from "../network/addresses.js";

function render(server: string, ca: string, token: string): string {
  return stringify(
    {
      apiVersion: "v1",
      kind: "Config",
      clusters: [
        { name: "sentinel", cluster: { server, "certificate-authority-data": Buffer.from(ca).toString("base64") } },
      ],
      users: [{ name: localAdmin, user: { token } }],
      contexts: [{ name: "sentinel", context: { cluster: "sentinel", user: localAdmin } }],
      "current-context": "sentinel",
    },
    { lineWidth: 0 },
  );
}

/** Replaces the admin token of this data folder. Other servers on the same store keep theirs. */
async function replaceToken(objects: Objects, dataDir: string): Promise<string> {
  const instance = await readOrCreate(join(dataDir, "instance-id"), () => createToken().id);
  const name = `admin.kubeconfig ${instance}`;
  const created = createToken();
  await objects.transact((transaction) => {
    const spec = { role: "admin", disabled: false } as const;
    const found = transaction.find(User, localAdmin)?.object;
    const user = found
      ? transaction.update(User, localAdmin, { ...found, spec: { ...found.spec, ...spec } })
      : transaction.create(User, typed(User, { metadata: { name: localAdmin }, spec }));
    for (const token of user.status.tokens ?? [])
      if (token.name === name) revokeToken(transaction, localAdmin, token.id);
    addToken(transaction, localAdmin, created, name);
  });
  return created.token;
}

/**
 * Keeps admin.kubeconfig pointing at this server, and returns its path. Its token is made only with a new store or
 * where the file is missing, so one that was revoked stays revoked until somebody deletes the file.
 */
export async function writeAdminKubeconfig(
  objects: Objects,
  config: Config,
  ca: string,
  newStore: boolean,
): Promise<string> {
  const path = join(config.dataDir, "admin.kubeconfig");
  const existing = (await readIfPresent(path))?.toString() ?? "";
  const existingToken = newStore ? undefined : parseDocument(existing).getIn(["users", 0, "user", "token"]);
  const token = typeof existingToken === "string" ? existingToken : await replaceToken(objects, config.dataDir);
  const content = render(`https://${formatHostPort(localAddress(config), config.apiPort)}`, ca, token);
  if (content !== existing) await writeDurably(path, content);
  return path;
}
