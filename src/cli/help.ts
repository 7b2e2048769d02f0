/** Formats the examples at the end of --help, from a map of descriptions to arguments. */
export function examples(uses: Record<string, string>): string {
  const entries = Object.entries(uses).map(([purpose, args]) => `  # ${purpose}\n  sentinelctl ${args}`);
  return `\nExamples:\n${entries.join("\n\n")}`;
}

/** Collects the values of an option that may be repeated. */
export function collect(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}
