import { join } from "node:path";
import { parseDocument, stringify } from "yaml";
import { User } from "../api/index.js";
import { addToken, type Objects, revokeToken, typed } from "../apiserver/index.js";
import { createToken } from "../auth/index.js";
import { readIfPresent, readOrCreate, writeDurably } from "../disk/index.js";
import { hostPort, localAddress } from "./addresses.js";
import type { Config } from "./config.js";

const owner = "local-admin";

function render(server: string, ca: string, token: string): string {
  return stringify(
    {
      apiVersion: "v1",
      kind: "Config",
      clusters: [
        { name: "sentinel", cluster: { server, "certificate-authority-data": Buffer.from(ca).toString("base64") } },
      ],
      users: [{ name: owner, user: { token } }],
      contexts: [{ name: "sentinel", context: { cluster: "sentinel", user: owner } }],
      "current-context": "sentinel",
    },
    { lineWidth: 0 },
  );
}

/** Makes a token in place of the one that this data folder had. Other servers on the same store keep theirs. */
async function mint(objects: Objects, dataDir: string): Promise<string> {
  const instance = await readOrCreate(join(dataDir, "instance-id"), () => createToken().id);
  const name = `admin.kubeconfig ${instance}`;
  const made = createToken();
  await objects.transact((transaction) => {
    const spec = { role: "admin", disabled: false } as const;
    const found = transaction.find(User, owner)?.object;
    const user = found
      ? transaction.update(User, owner, { ...found, spec: { ...found.spec, ...spec } })
      : transaction.create(User, typed(User, { metadata: { name: owner }, spec }));
    for (const token of user.status.tokens ?? []) if (token.name === name) revokeToken(transaction, owner, token.id);
    addToken(transaction, owner, made, name);
  });
  return made.token;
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
  const present = (await readIfPresent(path))?.toString() ?? "";
  const kept = newStore ? undefined : parseDocument(present).getIn(["users", 0, "user", "token"]);
  const token = typeof kept === "string" ? kept : await mint(objects, config.dataDir);
  const content = render(`https://${hostPort(localAddress(config), config.apiPort)}`, ca, token);
  if (content !== present) await writeDurably(path, content);
  return path;
}
