/** Exchanges an AWS access key for a login to Amazon ECR, which lasts 12 hours. */
import { AwsV4Signer } from "aws4fetch";
import { hour, minute, second, valueAt } from "../../api/index.js";
import { OutboundError } from "../http/index.js";
import type { RegistryDependencies } from "./connection.js";
import { fromOutbound, invalidResponse, RegistryError } from "./errors.js";
import { explanationIn, parseJsonObject } from "./replies.js";
import type { Credentials } from "./tokens.js";

export interface AwsKey {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

const hostPattern = /^\d{12}\.dkr[.-]ecr(-fips)?\.([a-z\d-]+)\.(?:amazonaws\.com(\.cn)?|on\.aws)$/;

export const isEcrHost = (host: string): boolean => hostPattern.test(host);

export class EcrLogins {
  /** By host and key. A failure is kept for a minute, so that a scan does not repeat it for every image. */
  readonly #logins = new Map<string, { login: Promise<Credentials>; renewAt: number }>();

  constructor(private readonly dependencies: RegistryDependencies) {}

  /** Throws RegistryError. */
  get(host: string, key: AwsKey): Promise<Credentials> {
    const now = this.dependencies.clock.now();
    for (const [id, { renewAt }] of this.#logins) if (renewAt <= now) this.#logins.delete(id);
    const id = JSON.stringify([host, key]);
    const known = this.#logins.get(id);
    if (known) return known.login;
    const login = this.#request(host, key).then(({ credentials, expiresAt }) => {
      // Early enough for a pull that begins with it.
      entry.renewAt = Math.max(expiresAt - hour, entry.renewAt);
      return credentials;
    });
    const entry = { login, renewAt: now + minute };
    this.#logins.set(id, entry);
    return login;
  }

  async #request(host: string, key: AwsKey): Promise<{ credentials: Credentials; expiresAt: number }> {
    const { outbound, signal } = this.dependencies;
    const [, fips, region, china = ""] = hostPattern.exec(host) ?? [];
    const url = `https://${fips ? "ecr-fips" : "api.ecr"}.${region}.amazonaws.com${china}/`;
    const call = { url, method: "POST", body: "{}" };
    const headers = {
      "content-type": "application/x-amz-json-1.1",
      "x-amz-target": "AmazonEC2ContainerRegistry_V20150921.GetAuthorizationToken",
    };
    const signed = await new AwsV4Signer({ ...call, ...key, headers, service: "ecr", region }).sign();
    const reply = await outbound
      .request({ ...call, headers: Object.fromEntries(signed.headers), follow: false, signal })
      .catch((error: unknown) => {
        throw error instanceof OutboundError ? fromOutbound(error) : error;
      });
    if (reply.status !== 200) {
      const answer = `${reply.url.host} answered HTTP ${reply.status}${explanationIn(reply, Object.values(key))}.`;
      if (reply.status >= 500) throw new RegistryError("Unreachable", answer);
      throw new RegistryError(
        "Unauthorized",
        `${answer} Check the access key, and that it has ecr:GetAuthorizationToken.`,
      );
    }
    const { authorizationData } = parseJsonObject(reply, "a login");
    const [data] = Array.isArray(authorizationData) ? authorizationData : [];
    const pair = Buffer.from(String(valueAt(data, ["authorizationToken"])), "base64").toString();
    const [, username, password] = /^([^:]+):(.+)$/s.exec(pair) ?? [];
    const expiresAt = Number(valueAt(data, ["expiresAt"])) * second;
    if (!password || Number.isNaN(expiresAt)) throw invalidResponse(reply.url.host, "sent no login");
    return { credentials: { username, password }, expiresAt };
  }
}
