import { X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { generate } from "otplib";
import { expect, test } from "vitest";
import { apiVersion, User } from "../../src/api/index.js";
import { kubectlFor } from "../apiserver/kubectl/kubectl.js";
import { launch, parseTable, sharedServer } from "./harness.js";

const cli = sharedServer();
const password = "correct horse 9";
const fingerprint = () => new X509Certificate(cli.server.ca).fingerprint256;
const listTokens = async (name) => (await cli.server.client.get(User, name)).status.tokens ?? [];

/** Somebody on another machine, with no kubeconfig yet. */
async function newUser(name: string) {
  const token = await cli.server.addUser(name, "viewer");
  await cli.server.client.request("PUT", `/apis/${apiVersion}/users/${name}/password`, { body: { password } });
  const home = join(cli.server.folder, name);
  const start = (args, stdin?) => launch(args, { stdin, env: { HOME: home, SENTINEL_DATA_DIR: home } });
  const run = (args, stdin?) => start(args, stdin).ended;
  const login = (args, stdin) => run(`login ${cli.server.apiUrl} --ca-fingerprint ${fingerprint()} ${args}`, stdin);
  const whoami = async (more = "") => parseTable((await run(`auth whoami${more}`)).stdout)[1]?.[1];
  return { token, start, run, login, whoami, file: join(home, ".config/sentinel/kubeconfig") };
}

test("a token is checked, and kept in a private file that kubectl reads too", async () => {
  const { token, run, login, whoami, file } = await newUser("ada");
  expect((await run("get hosts")).stderr).toContain('Run "sentinelctl login"');
  expect((await login("--token-stdin", "stk_wrong")).stderr).toContain("does not accept this token");
  await expect(stat(file)).rejects.toThrow("ENOENT");
  const ca = await cli.file("ca.pem", cli.server.ca);
  const { stdout } = await run(
    `login ${cli.server.address}:18443 --certificate-authority ${ca} --token-stdin`,
    `${token}\r\n`,
  );
  expect(stdout).toContain("as ada");
  expect([(await stat(file)).mode & 0o777, await whoami()]).toEqual([0o600, "ada"]);
  expect(await kubectlFor(cli.server).run("auth whoami", { kubeconfig: file })).toContain("ada");
  expect((await run("config view")).stdout).toContain("token: REDACTED");
  await run("logout");
  expect([await readFile(file, "utf8"), await listTokens("ada")]).toEqual([
    expect.not.stringContaining(token),
    [expect.anything()],
  ]);
});

test("a password gives a token that expires, which the next login and logout revoke", async () => {
  const { run, login, whoami, file } = await newUser("bob");
  expect((await login("-u bob --password-stdin", "wrong")).stderr).toContain("username or password is wrong");
  expect(await login("-u bob --password-stdin", password)).toMatchObject({ code: 0 });
  const [, first] = await listTokens("bob");
  expect(first).toMatchObject({ name: expect.stringContaining("sentinelctl"), expiresAt: expect.any(String) });
  expect(await kubectlFor(cli.server).run("auth whoami", { kubeconfig: file })).toContain("bob");
  expect(await run("login -u bob --password-stdin", password)).toMatchObject({ code: 0, stderr: "" });
  const [, second, ...more] = await listTokens("bob");
  expect([second.id === first.id, more, await whoami()]).toEqual([false, [], "bob"]);
  expect(await run("logout")).toMatchObject({ code: 0, stderr: "" });
  expect(await listTokens("bob")).toHaveLength(1);
});

test("at a terminal it asks about the CA, for the password without echo, and for the second factor", async () => {
  const { token, start, login, whoami } = await newUser("cy");
  const post = async (path, body) => (await cli.server.call("POST", `/api/auth/totp/${path}`, { token, body })).body;
  const { secret } = await post("setup", { password });
  const [recovery, another] = (await post("confirm", { code: await generate({ secret }) })).recovery_codes;

  const keyboard = Object.assign(new PassThrough(), { isTTY: true });
  const session = start(`login ${cli.server.apiUrl}`, keyboard);
  const answers = { [fingerprint()]: "yes", "Username: ": "cy", "Password: ": password, "recovery code: ": recovery };
  for (const [question, answer] of Object.entries(answers)) {
    await session.waitForOutput(new RegExp(question));
    keyboard.write(`${answer}\r`);
  }
  const { code, stderr } = await session.ended;
  expect([code, stderr, await whoami()]).toEqual([0, expect.not.stringContaining(password), "cy"]);
  expect((await login("-u cy --password-stdin", password)).stderr).toContain("--code");
  expect((await login(`-u cy --password-stdin --code ${another}`, password)).code).toBe(0);
  expect((await cli.server.call("GET", "/api/auth/sessions", { token })).body).toEqual([]);
});

test("nothing is sent to a server that is not trusted", async () => {
  const { token, run } = await newUser("dee");
  const loginError = async (args) => (await run(`login ${args} --token-stdin`, token)).stderr;
  expect(await loginError(cli.server.apiUrl)).toContain("is not known here");
  expect(await loginError(`${cli.server.apiUrl} --ca-fingerprint ${"0".repeat(64)}`)).toContain("another CA");
  expect(await loginError(`https://${cli.server.address}:18080`)).toContain("does not speak TLS");
  expect(await loginError(`https://${cli.server.address}:1`)).toContain("no answer");
});

test("contexts are listed, switched and renamed, and a logout falls back on none", async () => {
  const { token, run, login, whoami } = await newUser("eve");
  await login("--name mine --token-stdin", token);
  await run("config rename-context mine prod");
  await login("--name mine --token-stdin", cli.server.token);
  expect(parseTable((await run("config get-contexts")).stdout).slice(1)).toEqual([
    ["", "prod", cli.server.apiUrl],
    ["*", "mine", cli.server.apiUrl],
  ]);
  expect([await whoami(), await whoami(" --context prod")]).toEqual(["local-admin", "eve"]);
  expect((await run("config use-context none")).stderr).toContain("Choose one of prod, mine");
  await run("config use-context prod");
  expect([(await run("config current-context")).stdout, await whoami()]).toEqual(["prod\n", "eve"]);
  await run("logout");
  expect((await run("get hosts")).stderr).toContain("does not say which context");
  await run("config delete-context mine");
  expect((await run("config get-contexts -o name")).stdout).toBe("");
  expect((await run("get hosts")).stderr).toContain("admin.kubeconfig with --kubeconfig");
});
