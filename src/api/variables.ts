/** A variable's value without the quotes that an environment file and Compose's list syntax leave in it. */
export function unquote(value = ""): string {
  return value.trim().replace(/^(["'])(.*)\1$/, "$2");
}
