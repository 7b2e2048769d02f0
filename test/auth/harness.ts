/** One server for a file, with a clock that can skip, and browsers that each have a cookie jar and an address. */
import { createHmac } from "node:crypto";
import { join } from "node:path";
import { createClient } from "redis";
import { afterAll, beforeAll, expect } from "vitest";
import { skippingClock } from "../clock.js";
import { startServer, type TestServer } from "../server/index.js";

export const password = "correct horse 1";
export const api = "/apis/sentinel.dev/v1";

let browserCount = 0;

/** The test poses as a trusted proxy, so a browser's address is only a header. */
export class Browser {
  readonly cookies = new Map<string, string>();

  constructor(
    private readonly server: TestServer,
    readonly address = `198.18.${++browserCount >> 8}.${browserCount % 256}`,
  ) {}

  /** Echoes the CSRF cookie, as the dashboard does. An undefined value leaves a header out. */
  headers(extra: Record<string, string | undefined> = {}): Record<string, string> {
    const all = {
      "x-forwarded-for": this.address,
      cookie: [...this.cookies].map((pair) => pair.join("=")).join("; "),
      "x-csrf-token": this.cookies.get("sentinel_csrf"),
      ...extra,
    };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
  }

  async call(method: string, path: string, body?: unknown, headers?: Record<string, string | undefined>) {
    const reply = await this.server.call(method, path, { body, token: null, headers: this.headers(headers) });
    const set: Record<string, string> = {};
    for (const line of reply.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      set[name] = line;
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    return { ...reply, set };
  }

  get = (path: string) => this.call("GET", path);
  post = (path: string, body?: unknown) => this.call("POST", path, body);
  delete = (path: string) => this.call("DELETE", path);
  logIn = (username: string, given = password) => this.post("/login", { username, password: given });
  whoami = async () => (await this.get("/api/auth/me")).body.username;

  /** As an HTML form posts. */
  submit(path: string, fields: Record<string, string>) {
    const headers = {
      "content-type": "application/x-www-form-urlencoded",
      accept: "text/html",
      "x-csrf-token": undefined,
    };
    return this.call("POST", path, new URLSearchParams(fields).toString(), headers);
  }
}

/** bcrypt runs at its lowest cost, unless `options` is given. */
export function serveSite(env: Record<string, string> = {}, options: { passwordCost?: number } = { passwordCost: 4 }) {
  const site = {
    server: undefined as unknown as TestServer,
    clock: skippingClock(),
    browser: (address?: string) => new Browser(site.server, address),

    async addUser(username: string, role = "viewer", more = {}) {
      const body = { username, password, role_id: role, ...more };
      expect(await site.server.call("POST", "/api/auth/users", { body })).toMatchObject({ status: 201 });
    },
    async signedIn(username: string, given = password) {
      const browser = site.browser();
      expect((await browser.logIn(username, given)).body.redirect).toBeDefined();
      return browser;
    },
    async newUser(username: string, role?: string, more?: object) {
      await site.addUser(username, role, more);
      return site.signedIn(username);
    },
    patchUser: (name: string, spec: object) => site.server.call("PATCH", `${api}/users/${name}`, { body: { spec } }),

    /** Resolves once the watch is open. `ended` then gives all that it delivered. */
    async watch(headers: Record<string, string>) {
      const response = await fetch(`${site.server.url}${api}/hosts?watch=true`, { headers });
      expect(response.status).toBe(200);
      return { ended: response.text() };
    },
    async audit(user: string) {
      const entries = [];
      for await (const entry of site.server.services.auditLog.entries())
        if (entry.user === user) entries.unshift(entry);
      return entries;
    },
    /** Every key and value in Redis, and all that the server has logged. */
    async dumpRedisAndLogs() {
      const redis = await createClient({
        RESP: 2,
        socket: { path: join(site.server.dataDir, "redis", "redis.sock") },
      }).connect();
      const reads = {
        string: ["GET"],
        hash: ["HGETALL"],
        set: ["SMEMBERS"],
        stream: ["XRANGE", "-", "+"],
        list: ["LRANGE", "0", "-1"],
        zset: ["ZRANGE", "0", "-1"],
        none: ["GET"],
      };
      const kept: unknown[] = [site.server.logs, await site.audit("")];
      for (const key of await redis.keys("*")) {
        const [command, ...rest] = reads[await redis.type(key)];
        kept.push(key, await redis.sendCommand([command, key, ...rest]));
      }
      redis.destroy();
      return JSON.stringify(kept);
    },
  };
  beforeAll(async () => {
    const defaults = { SENTINEL_TRUSTED_PROXIES: "127.0.0.0/8", SENTINEL_RATE_LIMIT_SIGN_IN: "0" };
    site.server = await startServer({ env: { ...defaults, ...env }, clock: site.clock, ...options });
  });
  afterAll(() => site.server?.stop());
  return site;
}

/** An authenticator app, from RFC 6238 and RFC 4648. */
export function totpAt(secret: string, instant: number): string {
  const bits = [...secret].map((letter) =>
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"),
  );
  const key = Buffer.from(
    bits
      .join("")
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  );
  const counter = Buffer.alloc(8);
  counter.writeBigUInt64BE(BigInt(Math.floor(instant / 30_000)));
  const mac = createHmac("sha1", key).update(counter).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1_000_000).padStart(6, "0");
}

/** Returns the secret and the recovery codes. */
export async function enableTotp(browser: Browser, now: number): Promise<{ secret: string; codes: string[] }> {
  const { secret } = (await browser.post("/api/auth/totp/setup", { password })).body;
  const confirmed = await browser.post("/api/auth/totp/confirm", { code: totpAt(secret, now) });
  expect(confirmed.status, confirmed.text).toBe(200);
  return { secret, codes: confirmed.body.recovery_codes };
}

export function tokenIn(text: string): string {
  return /#token=([0-9a-f]{64})/.exec(text)[1];
}

export const statuses = (replies: { status: number }[]) => replies.map(({ status }) => status).sort();
