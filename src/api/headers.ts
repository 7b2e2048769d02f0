const header = /^([-\w!#$%&'*+.^`|~]+)\s*:\s*([\t\x20-\x7e]*)$/;

/** They frame the request, so a wrong one would corrupt it. */
const framing = ["host", "content-length", "transfer-encoding", "connection"];

/** Reads `Name: value` pairs, separated by line breaks or commas. Names come in lower case. Undefined if it is not that. */
export function parseHeaderList(text: string): Record<string, string> | undefined {
  // A comma with no name after it belongs to the value.
  const pairs = text.split(/\r?\n|,(?=\s*(?:[-\w]+\s*:(?!\/\/)|$))/).flatMap((pair) => pair.trim() || []);
  const entries = pairs.flatMap((pair) => {
    const [, name, value = ""] = header.exec(pair) ?? [];
    return name && !framing.includes(name.toLowerCase()) ? [[name.toLowerCase(), value] as const] : [];
  });
  return entries.length === pairs.length ? Object.fromEntries(entries) : undefined;
}
