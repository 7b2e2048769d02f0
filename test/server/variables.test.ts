/** What variables give the server, in place of objects and files of its own. */
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { declaredByLabel, IdentityProvider, Secret } from "../../src/api/index.js";
import { sentinelctl } from "../controllers/images/fleet.js";
import { startServer } from "./index.js";
import { sentinel } from "./processes.js";

const newKey = () => randomBytes(32).toString("hex");

test("the encryption key moves from the cluster folder to a secret file, and on to a variable", async () => {
  const server = await startServer();
  onTestFinished(server.stop);
  await server.client.create(Secret, { metadata: { name: "login" }, stringData: { password: "kept" } });
  const read = () => server.services.secrets.read("login", "password");
  const [first, second, file] = [newKey(), newKey(), join(server.folder, "key")];
  const ownFile = join(server.dataDir, "cluster/encryption.key");

  await writeFile(file, `${first}\r\n`);
  await server.restart({ SENTINEL_ENCRYPTION_KEY_FILE: file });
  expect((await sentinelctl(server, ["encryption-key", "retire"])).code).toBe(0);
  expect([read(), existsSync(ownFile)]).toEqual(["kept", false]);

  await server.restart({ SENTINEL_ENCRYPTION_KEY: `${second},${first}` });
  expect((await sentinelctl(server, ["encryption-key", "rotate"])).out).toContain("is given by a variable");
  await server.restart({ SENTINEL_ENCRYPTION_KEY: second });
  expect([read(), existsSync(ownFile)]).toEqual(["kept", false]);

  const env = { ...server.env, SENTINEL_ENCRYPTION_KEY: second, SENTINEL_BACKUP_PASSPHRASE: "a long passphrase" };
  expect(await sentinel(["backup", join(server.folder, "backup")], env)).toMatchObject({ code: 0 });

  await expect(server.restart({ SENTINEL_ENCRYPTION_KEY: "hunter2" })).rejects.toThrow(
    /^(?!.*hunter2).*64 hex digits/s,
  );
  await server.restart({ SENTINEL_ENCRYPTION_KEY: first });
  expect(read).toThrow("SENTINEL_ENCRYPTION_KEY");
});

test("variables declare providers for signing in, which go when the variables do", async () => {
  const server = await startServer();
  onTestFinished(server.stop);
  const providers = async () =>
    (await server.client.list(IdentityProvider)).items.map(({ spec }) => [spec.type, spec.clientID, spec.autoCreate]);
  // Disabled beforehand, so that the server never calls them. Fields that no variable sets stay as they are.
  for (const name of ["env-github", "env-discord"]) {
    const metadata = { name, labels: { [declaredByLabel]: "environment" } };
    await server.client.create(IdentityProvider, {
      metadata,
      spec: { type: "Google", clientID: "old", disabled: true },
    });
  }
  await server.restart({
    SENTINEL_GITHUB_CLIENT_ID: "hub",
    SENTINEL_GITHUB_CLIENT_SECRET: "hub secret",
    DISCORD_CLIENT_ID: "cord",
    DISCORD_CLIENT_SECRET: "cord secret",
    GOOGLE_CLIENT_ID: "of another program",
  });
  expect(await providers()).toEqual([
    ["Discord", "cord", false],
    ["GitHub", "hub", false],
  ]);
  expect(server.services.secrets.read("env-discord", "clientSecret")).toBe("cord secret");
  await expect(server.restart({ SENTINEL_GOOGLE_CLIENT_ID: "a" })).rejects.toThrow(
    "needs SENTINEL_GOOGLE_CLIENT_SECRET",
  );
  await server.restart();
  await expect.poll(providers).toEqual([]);
});
