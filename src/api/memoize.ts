/** Caches the results for at most `size` distinct texts. The `size / 2` that were used last are always kept. */
export function memoize<T>(size: number, compute: (text: string) => T): (text: string) => T {
  let recent = new Map<string, { value: T }>();
  let older = new Map<string, { value: T }>();
  return (text) => {
    let answer = recent.get(text);
    if (!answer) {
      answer = older.get(text) ?? { value: compute(text) };
      if (recent.size >= size / 2) [older, recent] = [recent, new Map()];
      recent.set(text, answer);
    }
    return answer.value;
  };
}
