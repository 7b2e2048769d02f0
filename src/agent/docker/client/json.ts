/** JSON whose 64-bit integers survive. A limit of 2^63-1, once rounded, is a number that the engine refuses. */

const stringOrLongInteger = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** An integer that a double cannot hold becomes an opaque object. */
export function parseLossless(text: string): unknown {
  const boxed = (token: string): string =>
    token.startsWith('"') || Number.isSafeInteger(Number(token)) ? token : `{"\\u0000int64":["${token}"]}`;
  return JSON.parse(text.replace(stringOrLongInteger, boxed));
}

export function stringifyLossless(value: unknown): string {
  return JSON.stringify(value).replace(/\{"\\u0000int64":\["(-?\d+)"\]\}/g, "$1");
}
