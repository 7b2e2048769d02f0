import { type KeyObject, sign } from "node:crypto";
import { createRequire } from "node:module";
import type { asn1 as Asn1 } from "node-forge";

export type Node = Asn1.Asn1;

export const oids = {
  commonName: "2.5.4.3",
  subjectKeyIdentifier: "2.5.29.14",
  keyUsage: "2.5.29.15",
  subjectAltName: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  authorityKeyIdentifier: "2.5.29.35",
  extendedKeyUsage: "2.5.29.37",
  serverAuth: "1.3.6.1.5.5.7.3.1",
  clientAuth: "1.3.6.1.5.5.7.3.2",
  ecdsaWithSha256: "1.2.840.10045.4.3.2",
  ecdsaWithSha384: "1.2.840.10045.4.3.3",
  ecdsaWithSha512: "1.2.840.10045.4.3.4",
} as const;

const require = createRequire(import.meta.url);

/** Only this part of node-forge is loaded, and only on first use: an enrolled agent never needs it. */
function asn1(): typeof Asn1 {
  return require("node-forge/lib/asn1.js");
}

function universal(type: keyof typeof Asn1.Type, value: string | Node[]): Node {
  return asn1().create(asn1().Class.UNIVERSAL, asn1().Type[type], Array.isArray(value), value);
}

function binary(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("binary");
}

export function sequence(...items: Node[]): Node {
  return universal("SEQUENCE", items);
}

/** From big-endian two's complement. */
export function integer(bytes: Uint8Array): Node {
  return universal("INTEGER", binary(bytes));
}

export function booleanTrue(): Node {
  return universal("BOOLEAN", "\xff");
}

export function oid(dotted: string): Node {
  return universal("OID", asn1().oidToDer(dotted).getBytes());
}

export function octets(bytes: Uint8Array): Node {
  return universal("OCTETSTRING", binary(bytes));
}

export function bits(bytes: Uint8Array, unused = 0): Node {
  return universal("BITSTRING", String.fromCharCode(unused) + binary(bytes));
}

/** A context-specific tag: explicit around nodes, implicit on bytes. */
export function tagged(tag: number, content: Node[] | Uint8Array): Node {
  const constructed = Array.isArray(content);
  return asn1().create(asn1().Class.CONTEXT_SPECIFIC, tag, constructed, constructed ? content : binary(content));
}

/** RFC 5280 wants UTCTime up to 2049 and GeneralizedTime afterwards. */
export function time(instant: number): Node {
  const date = new Date(instant);
  return date.getUTCFullYear() < 2050
    ? universal("UTCTIME", asn1().dateToUtcTime(date))
    : universal("GENERALIZEDTIME", asn1().dateToGeneralizedTime(date));
}

export function distinguishedName(commonName: string): Node {
  const attribute = sequence(oid(oids.commonName), universal("UTF8", binary(Buffer.from(commonName))));
  return sequence(universal("SET", [attribute]));
}

export function encode(node: Node): Buffer {
  return Buffer.from(asn1().toDer(node).getBytes(), "binary");
}

/** Throws unless the bytes are exactly one value. */
export function decode(bytes: Uint8Array): Node {
  // The typings lack the options. Left to itself, node-forge takes a signature's bits for nested values.
  const fromDer = asn1().fromDer as unknown as (bytes: string, options: object) => Node;
  return fromDer(binary(bytes), { strict: true, parseAllBytes: true, decodeBitStrings: false });
}

/** The parts of a constructed value; none for anything else. */
export function partsOf(node: Node | undefined): Node[] {
  return Array.isArray(node?.value) ? node.value : [];
}

/** The content of a primitive value; empty for anything else. */
export function contentOf(node: Node | undefined): Buffer {
  return Buffer.from(typeof node?.value === "string" ? node.value : "", "binary");
}

export function publicKeyInfo(key: KeyObject): Node {
  return decode(key.export({ type: "spki", format: "der" }));
}

export function signatureAlgorithm(): Node {
  return sequence(oid(oids.ecdsaWithSha256));
}

/** The envelope that certificates and requests share. */
export function signed(body: Node, key: KeyObject): Buffer {
  return encode(sequence(body, signatureAlgorithm(), bits(sign("sha256", encode(body), key))));
}
