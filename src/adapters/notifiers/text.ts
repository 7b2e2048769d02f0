/** Sanitizes text that comes from containers, images and hosts. */

/** One line, with no control character and none that reorders text, of at most this many characters. */
export function plainLine(text: string, length: number): string {
  const characters = [...text.replace(/[\s\p{Cc}\p{Cs}\p{Bidi_Control}]+/gu, " ").trim()];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : characters.join("");
}
