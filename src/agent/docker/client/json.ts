/** JSON whose 64-bit integers survive. A limit of 2^63-1, once rounded, is a number that the engine refuses. */

const stringOrLongInteger = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

/** Portainer passes numbers through a double, which rounds the limits of the 64-bit types to just outside them. */
const roundedLimits = new Map([2n ** 63n - 1n, -(2n ** 63n), 2n ** 64n - 1n].map((limit) => [Number(limit), limit]));

function unround(token: string): string {
  return token === String(Number(token)) ? String(roundedLimits.get(Number(token)) ?? token) : token;
}

/** An integer that a double cannot hold becomes an opaque object. */
export function parseLossless(text: string): unknown {
  const boxed = (token: string): string =>
    token.startsWith('"') || Number.isSafeInteger(Number(token)) ? token : `{"\\u0000int64":["${unround(token)}"]}`;
  return JSON.parse(text.replace(stringOrLongInteger, boxed));
}

export function stringifyLossless(value: unknown): string {
  return JSON.stringify(value).replace(/\{"\\u0000int64":\["(-?\d+)"\]\}/g, "$1");
}
