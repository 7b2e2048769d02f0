import { limits } from "./limits.js";
import { ManifestError } from "./problems.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

/** By byte-order mark, or else by the zeros around a first ASCII character, as YAML specifies. */
function detectEncoding([a, b, c, d]: Uint8Array): Encoding {
  if (a === 0 && b === 0) return "utf-32be";
  if (c === 0 && d === 0 && (b === 0 || (a === 0xff && b === 0xfe))) return "utf-32le";
  if (a === 0 || (a === 0xfe && b === 0xff)) return "utf-16be";
  if (b === 0 || (a === 0xff && b === 0xfe)) return "utf-16le";
  return "utf-8";
}

const replacement = "\ufffd";

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    const point = at + 4 <= bytes.length ? view.getUint32(at, littleEndian) : Number.POSITIVE_INFINITY;
    text += point <= 0x10ffff ? String.fromCodePoint(point) : replacement;
  }
  return text;
}

const badCharacters: [RegExp, string][] = [
  [
    /\ufffd/,
    "a character here is not valid Unicode; the file is probably in a legacy code page such as Windows-1252, so save it as UTF-8",
  ],
  [
    /[^\P{Cc}\t\n]/u,
    "there is a control character here; remove it, or if the file is not text or mixes encodings, save it again as UTF-8",
  ],
  [
    /^(?=([ \t]*(?:- +)?))\1[\u00a0\u2000-\u200b\u202f\u3000]|^[ \t-]*(?=([\w./]+))\2:[\u00a0\u202f]/m,
    "there is a no-break or invisible space here, as left by copying from a web page; type plain spaces instead",
  ],
];

/** The text of a file, with LF line ends and no byte-order marks. It never guesses a code page. */
export function decode(bytes: Uint8Array): string {
  if (bytes.length > limits.bytes) {
    throw new ManifestError(`the file is over the limit of ${limits.bytes / 2 ** 20} MiB; split it into several`);
  }
  const encoding = detectEncoding(bytes);
  const raw = encoding.startsWith("utf-32")
    ? decodeUtf32(bytes, encoding === "utf-32le")
    : new TextDecoder(encoding).decode(bytes);
  // Files joined by cat have a mark at each joint, and ones joined by Windows' copy end in Ctrl-Z.
  const text = (raw.endsWith("\x1a") ? raw.slice(0, -1) : raw).replace(/\r\r?\n|\r/g, "\n").replace(/^\ufeff+/gm, "");
  for (const [pattern, message] of badCharacters) {
    const at = text.search(pattern);
    if (at >= 0) throw new ManifestError(message, text.slice(0, at).split("\n").length);
  }
  return text;
}
