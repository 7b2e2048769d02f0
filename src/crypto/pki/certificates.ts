import { type KeyObject, randomBytes, X509Certificate } from "node:crypto";
import { hour, second } from "../../api/index.js";
import * as der from "./der.js";
import { keyIdentifier } from "./keys.js";

export interface Issuer {
  name: der.Node;
  key: KeyObject;
  /** The subjectKeyIdentifier of the issuer's certificate, if it has one. */
  keyId: Uint8Array | undefined;
}

export interface Subject {
  name: der.Node;
  key: KeyObject;
  lifetime: number;
  extensions: der.Node[];
}

export interface Issued {
  certificate: string;
  /** Lower-case hex. */
  serial: string;
  notAfter: number;
}

/** So that a peer whose clock is behind accepts a new certificate. */
const backdating = hour;

export function extension(id: string, value: der.Node, { critical = false } = {}): der.Node {
  return der.sequence(der.oid(id), ...(critical ? [der.booleanTrue()] : []), der.octets(der.encode(value)));
}

export function authorityExtensions(): der.Node[] {
  const signsLeavesOnly = der.sequence(der.booleanTrue(), der.integer(Uint8Array.of(0)));
  const certificateAndCrlSigning = der.bits(Uint8Array.of(0b0000_0110), 1);
  return [
    extension(der.oids.basicConstraints, signsLeavesOnly, { critical: true }),
    extension(der.oids.keyUsage, certificateAndCrlSigning, { critical: true }),
  ];
}

export function leafExtensions(...usages: ("serverAuth" | "clientAuth")[]): der.Node[] {
  const digitalSignature = der.bits(Uint8Array.of(0b1000_0000), 7);
  return [
    extension(der.oids.basicConstraints, der.sequence(), { critical: true }),
    extension(der.oids.keyUsage, digitalSignature, { critical: true }),
    extension(der.oids.extendedKeyUsage, der.sequence(...usages.map((usage) => der.oid(der.oids[usage])))),
  ];
}

/** Positive and with no leading zero, so that every tool prints the same 32 digits. */
function randomSerial(): Buffer {
  const serial = randomBytes(16);
  serial.writeUInt8((serial.readUInt8(0) & 0x3f) | 0x40, 0);
  return serial;
}

export function issue(issuer: Issuer, subject: Subject, now: number): Issued {
  const serial = randomSerial();
  const start = Math.floor(now / second) * second;
  const notAfter = start + subject.lifetime;
  const extensions = [
    ...subject.extensions,
    extension(der.oids.subjectKeyIdentifier, der.octets(keyIdentifier(subject.key))),
    ...(issuer.keyId ? [extension(der.oids.authorityKeyIdentifier, der.sequence(der.tagged(0, issuer.keyId)))] : []),
  ];
  const body = der.sequence(
    der.tagged(0, [der.integer(Uint8Array.of(2))]),
    der.integer(serial),
    der.signatureAlgorithm(),
    issuer.name,
    der.sequence(der.time(start - backdating), der.time(notAfter)),
    subject.name,
    der.publicKeyInfo(subject.key),
    der.tagged(3, [der.sequence(...extensions)]),
  );
  const certificate = new X509Certificate(der.signed(body, issuer.key)).toString();
  return { certificate, serial: serial.toString("hex"), notAfter };
}

/** Takes the name and key id from the certificate itself, so that a CA made by another program can sign too. */
export function issuerOf(certificate: X509Certificate, key: KeyObject): Issuer {
  const [body] = der.partsOf(der.decode(certificate.raw));
  const fields = der.partsOf(body);
  const name = fields[5];
  if (!name || !certificate.ca) throw new TypeError("it is not the certificate of a CA");
  const wanted = der.encode(der.oid(der.oids.subjectKeyIdentifier));
  const identifier = der
    .partsOf(der.partsOf(fields.at(-1))[0])
    .map(der.partsOf)
    .find(([id]) => id && der.encode(id).equals(wanted));
  return { name, key, keyId: identifier && der.contentOf(der.decode(der.contentOf(identifier.at(-1)))) };
}
