/** The tokens that open a console: JWTs signed by the CA's key, so that an agent can check one with what it holds. */
import { type KeyObject, sign, verify, X509Certificate } from "node:crypto";
import { UserError } from "../../api/index.js";

export type ConsoleAccess =
  { access: "read"; lines: number } | { access: "write"; command: string[]; tty: boolean; stdin: boolean };

export type ConsoleClaims = ConsoleAccess & {
  jti: string;
  /** The username. */
  sub: string;
  /** The host's ID, as in its agent's certificate. */
  aud: string;
  /** In seconds. */
  exp: number;
  /** The name of the Container object. */
  object: string;
  containerId: string;
};

/** The only header there is. It is signed, so nothing else that the CA signs can be mistaken for a token. */
const header = Buffer.from(JSON.stringify({ alg: "ES256", typ: "sentinel-console+jwt" })).toString("base64url");
const dsaEncoding = "ieee-p1363";

export function signConsoleToken(claims: ConsoleClaims, key: KeyObject): string {
  const signed = `${header}.${Buffer.from(JSON.stringify(claims)).toString("base64url")}`;
  return `${signed}.${sign("sha256", Buffer.from(signed), { key, dsaEncoding }).toString("base64url")}`;
}

/** Checks the signature against the CA's certificate, and the expiry. Throws UserError. */
export function readConsoleToken(token: string, authority: string, now: number): ConsoleClaims {
  const [given, payload = "", signature = "", ...rest] = token.split(".");
  const key = new X509Certificate(authority).publicKey;
  const isValid =
    given === header &&
    rest.length === 0 &&
    verify("sha256", Buffer.from(`${header}.${payload}`), { key, dsaEncoding }, Buffer.from(signature, "base64url"));
  if (!isValid) throw new UserError("The console token is not one that this server issued. Ask for a new one.");
  const claims: ConsoleClaims = JSON.parse(Buffer.from(payload, "base64url").toString());
  if (now < claims.exp * 1000) return claims;
  throw new UserError(
    "The console token has expired. Ask for a new one. If it is new, check the clocks of the server and the host.",
  );
}
