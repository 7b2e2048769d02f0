import { distance } from "fastest-levenshtein";

/** The candidate that `word` is most likely a misspelling of, if any is near enough. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  if (word.length > 100) return undefined;
  const scored = candidates.map((text) => ({ text, score: distance(word.toLowerCase(), text.toLowerCase()) }));
  const [best] = scored.sort((a, b) => a.score - b.score);
  return best && best.score <= Math.max(2, word.length / 3) && best.score < word.length ? best.text : undefined;
}
