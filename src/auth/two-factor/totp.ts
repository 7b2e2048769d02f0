/** RFC 6238, with SHA-1, 6 digits and 30 seconds: what every authenticator app reads. */
import { minute, second } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import { sha256 } from "../secrets.js";

const issuer = "Docker-Sentinel";
const period = 30;

export interface TotpSetup {
  secret: string;
  issuer: string;
  uri: string;
  /** The URI as a QR code, in a data: URL. */
  image: string;
}

export async function createTotpSetup(username: string): Promise<TotpSetup> {
  const [{ generateSecret, generateURI }, { renderSVG }] = await Promise.all([import("otplib"), import("uqr")]);
  const secret = generateSecret();
  // A colon would end the issuer's part of the label, and a long name makes a code too dense to scan.
  const uri = generateURI({ issuer, label: [...username.replaceAll(":", " ")].slice(0, 64).join(""), secret });
  const image = `data:image/svg+xml;base64,${Buffer.from(renderSVG(uri, { border: 4 })).toString("base64")}`;
  return { secret, issuer, uri, image };
}

/** Accepts a code of this period, the last or the next, and each only once. */
export async function redeemTotpCode(expiring: Expiring, secret: string, code: string, now: number): Promise<boolean> {
  if (!/^\d{6}$/.test(code)) return false;
  const { verify } = await import("otplib");
  const { valid } = await verify({
    secret,
    token: code,
    period,
    epoch: Math.floor(now / second),
    epochTolerance: period,
  });
  return valid && expiring.claim(`totp-spent:${sha256(secret + code)}`, "", 5 * minute);
}
