/** Measures and shortens text by the columns that it takes in a terminal. */

const printableAscii = /^[ -~]*$/;
/** U+FE0F is left out, since it widens the character before it into an emoji. */
const zeroWidth = /(?!\ufe0f)[\p{Mn}\p{Me}\p{Cf}]/u;
/** Emoji, and the East Asian blocks whose characters are wide or fullwidth. */
const doubleWidth =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2329\u232a\u2e80-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f2ff}\u{20000}-\u{3fffd}]/u;

/** Terminals differ on joined emoji, so those count as the sum of their parts, which is never too little. */
export function displayWidth(text: string): number {
  if (printableAscii.test(text)) return text.length;
  return [...text].reduce((sum, char) => sum + (zeroWidth.test(char) ? 0 : doubleWidth.test(char) ? 2 : 1), 0);
}

function takeWidth(graphemes: string[], width: number): string[] {
  let used = 0;
  return graphemes.filter((grapheme) => {
    used += displayWidth(grapheme);
    return used <= width;
  });
}

/** Puts an ellipsis in place of the middle of text that is wider than `width`. It never splits a character. */
export function truncateMiddle(text: string, width: number): string {
  if (displayWidth(text) <= width) return text;
  const graphemes = Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
  const head = takeWidth(graphemes, Math.floor((width - 1) / 2)).join("");
  const tail = takeWidth(graphemes.reverse(), width - 1 - displayWidth(head));
  return `${head}…${tail.reverse().join("")}`;
}
