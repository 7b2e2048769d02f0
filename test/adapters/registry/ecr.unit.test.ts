/** Amazon's side is a fake, written from the reference for GetAuthorizationToken. */
import { expect, test } from "vitest";
import { DockerConfigFile, Logins } from "../../../src/adapters/registry/index.js";
import { hour, minute, systemClock } from "../../../src/api/index.js";

const host = "123456789012.dkr.ecr.eu-west-1.amazonaws.com";
const values = { accessKeyId: "AKIDEXAMPLE", secretAccessKey: "hunter2\n" };

function setUp() {
  const clock = { time: 0, now: () => clock.time, after: systemClock.after };
  const amazon = {
    calls: [],
    refusal: undefined,
    async request(call) {
      const authorizationToken = btoa(`AWS:login-${amazon.calls.push(call)}`);
      const granted = { authorizationData: [{ authorizationToken, expiresAt: (clock.time + 12 * hour) / 1000 }] };
      const body = Buffer.from(JSON.stringify(amazon.refusal ?? granted));
      return { url: new URL(call.url), status: amazon.refusal ? 400 : 200, body };
    },
  };
  const secrets = { read: (_name, key) => values[key], optional: (_name, key) => values[key] };
  const logins = new Logins(secrets, new DockerConfigFile({}, clock, undefined), { clock, outbound: amazon });
  const registry = { metadata: { name: "ecr" }, spec: { host, secretRef: { name: "aws" } } };
  return { clock, amazon, password: async () => (await logins.forPull(`${host}/app`, [registry])).password };
}

test("an access key gives a login, which is shared, and renewed before it expires", async () => {
  const { clock, amazon, password } = setUp();
  expect(await Promise.all([password(), password()])).toEqual(["login-1", "login-1"]);
  const [{ url, headers }] = amazon.calls;
  expect(url).toBe("https://api.ecr.eu-west-1.amazonaws.com/");
  expect(headers.authorization).toMatch(
    /^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE\/\d{8}\/eu-west-1\/ecr\/aws4_request,/,
  );
  expect(JSON.stringify(amazon.calls)).not.toContain("hunter2");
  clock.time = 10 * hour;
  expect(await password()).toBe("login-1");
  clock.time = 11.5 * hour;
  expect(await password()).toBe("login-2");
});

test("a refusal gives Amazon's reason, and is not repeated for a minute", async () => {
  const { clock, amazon, password } = setUp();
  amazon.refusal = { __type: "UnrecognizedClientException", message: "The security token is invalid." };
  for (const _ of [1, 2]) await expect(password()).rejects.toThrow(/token is invalid.*ecr:GetAuthorizationToken/);
  amazon.refusal = undefined;
  clock.time = minute;
  expect(await password()).toBe("login-2");
});
