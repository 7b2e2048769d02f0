/** Decides which certificate authority to trust for a server, before any credential is sent to it. */
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { connect } from "node:tls";
import { second, UserError } from "../../api/index.js";
import { Transport } from "../../client/transport.js";
import { rethrowReadError } from "../objects/files.js";
import type { Session } from "../session.js";
import { ask } from "../terminal/prompt.js";

export interface TrustOptions {
  certificateAuthority?: string;
  caFingerprint?: string;
}

/** The top of the server's certificate chain, and whether this machine already trusts it. */
async function fetchRootCertificate(server: string): Promise<{ top: X509Certificate; trusted: boolean }> {
  const url = new URL(server);
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const servername = isIP(host) ? undefined : host;
  const socket = connect({ host, port: Number(url.port || 443), servername, rejectUnauthorized: false });
  socket.setTimeout(30 * second, () => socket.destroy(new Error("no response for 30 s")));
  try {
    await once(socket, "secureConnect");
    let top = socket.getPeerCertificate(true);
    for (let depth = 0; depth < 10 && top.issuerCertificate; depth++) top = top.issuerCertificate;
    return { top: new X509Certificate(top.raw), trusted: socket.authorized };
  } catch (error) {
    throw new Transport({ server, token: "" }).translateError(error);
  } finally {
    socket.destroy();
  }
}

async function readCaFile(path: string): Promise<string> {
  const pems = (await readFile(path, "utf8").catch(rethrowReadError(path))).match(
    /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g,
  );
  if (pems) return `${pems.join("\n")}\n`;
  throw new UserError(`${path} contains no PEM certificate. Specify ca.pem from the server's cluster folder.`);
}

/** The CA in PEM, or undefined to use the system's CAs. `savedCa` is from an earlier login. */
export async function resolveCa(
  session: Session,
  server: string,
  { certificateAuthority, caFingerprint }: TrustOptions,
  savedCa: string | undefined,
): Promise<string | undefined> {
  if (new URL(server).protocol === "http:") return undefined;
  if (certificateAuthority !== undefined) return readCaFile(certificateAuthority);
  if (savedCa && caFingerprint === undefined) return savedCa;
  const { top, trusted } = await fetchRootCertificate(server);
  const normalize = (text: string): string => text.replace(/^.*=|^sha256:|[:\s]/gi, "").toLowerCase();
  if (caFingerprint !== undefined) {
    if (normalize(caFingerprint) === normalize(top.fingerprint256)) return top.toString();
    throw new UserError(
      `${server} presented another CA than the one with that fingerprint, so nothing was sent. Check the address.`,
    );
  }
  if (trusted) return undefined;
  const check = 'Run "openssl x509 -noout -fingerprint -sha256 -in ca.pem" in the server\'s cluster folder';
  const answer = await ask(
    session,
    `The CA of ${server} is not trusted yet. ${check}.\nDoes it print ${top.fingerprint256}? (yes/no) `,
    `The CA of ${server} is not known here. Pass its ca.pem with --certificate-authority. Or: ${check}, and pass the result as --ca-fingerprint.`,
  );
  if (/^y(es)?$/i.test(answer.trim())) return top.toString();
  throw new UserError("The CA was not accepted, so nothing was sent.");
}
