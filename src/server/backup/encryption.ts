/**
 * The file: the line `sentinel-backup 1`, a salt, a nonce, gzipped lines under AES-256-GCM with their tag, and a SHA-256
 * of all that. The tag authenticates it. The hash distinguishes damage from a wrong passphrase.
 */
import { createCipheriv, createDecipheriv, createHash, randomBytes, scryptSync } from "node:crypto";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip, createGzip } from "node:zlib";
import { UserError } from "../../api/index.js";

const fileVersion = 1;
const firstLine = Buffer.from(`sentinel-backup ${fileVersion}\n`);
const [saltLength, nonceLength, authTagLength, hashLength] = [16, 12, 16, 32];
const headerLength = firstLine.length + saltLength + nonceLength;

function keyAndNonce(header: Buffer, passphrase: string): [key: Buffer, nonce: Buffer] {
  const salt = header.subarray(firstLine.length, -nonceLength);
  const key = scryptSync(passphrase.normalize("NFKC"), salt, 32, { N: 2 ** 16, r: 8, p: 2, maxmem: 2 ** 27 });
  return [key, header.subarray(-nonceLength)];
}

const sha256 = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();

/** Each value becomes a line of JSON, so that no string has to hold a whole fleet. */
export async function encrypt(values: Iterable<unknown>, passphrase: string): Promise<Buffer> {
  function* text(): Generator<string> {
    let chunk = "";
    for (const value of values) {
      // JSON leaves these two as they are, and readline may end a line at them.
      chunk += `${JSON.stringify(value).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029")}\n`;
      if (chunk.length < 2 ** 16) continue;
      yield chunk;
      chunk = "";
    }
    yield chunk;
  }
  const packed = await buffer(Readable.from(text()).pipe(createGzip()));
  const header = Buffer.concat([firstLine, randomBytes(saltLength + nonceLength)]);
  const cipher = createCipheriv("aes-256-gcm", ...keyAndNonce(header, passphrase), { authTagLength }).setAAD(header);
  const body = Buffer.concat([header, cipher.update(packed), cipher.final(), cipher.getAuthTag()]);
  return Buffer.concat([body, sha256(body)]);
}

/** Checks the format and the checksum, which needs no passphrase. */
export function verifyChecksum(file: Buffer): void {
  const [, version] = /^sentinel-backup (\d{1,6})\n/.exec(file.toString("latin1", 0, 32)) ?? [];
  if (!version) throw new UserError('This is not a file that "sentinel backup" wrote. Nothing was changed.');
  if (Number(version) > fileVersion) {
    throw new UserError(
      `The backup has format ${version}, and this version of Sentinel reads format ${fileVersion}. Restore it with the version that wrote it, or a newer one. Nothing was changed.`,
    );
  }
  if (!sha256(file.subarray(0, -hashLength)).equals(file.subarray(-hashLength))) {
    throw new UserError(
      "The backup is damaged or cut short: its checksum does not match. Copy it again, or use another. Nothing was changed.",
    );
  }
}

/** Yields no line until the whole file is authenticated. */
export function decrypt(file: Buffer, passphrase: string): AsyncIterable<string> {
  verifyChecksum(file);
  const header = file.subarray(0, headerLength);
  const sealed = file.subarray(headerLength, -hashLength);
  try {
    const cipher = createDecipheriv("aes-256-gcm", ...keyAndNonce(header, passphrase), { authTagLength });
    cipher.setAAD(header).setAuthTag(sealed.subarray(-authTagLength));
    const packed = Buffer.concat([cipher.update(sealed.subarray(0, -authTagLength)), cipher.final()]);
    return createInterface({ input: Readable.from([packed]).pipe(createGunzip()) });
  } catch (cause) {
    throw new UserError("The passphrase is not the one that this backup was made with. Nothing was changed.", {
      cause,
    });
  }
}
