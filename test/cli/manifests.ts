/** A manifest of four lines and then the body. */
export function manifest(kind: string, name: string, body = ""): string {
  return `apiVersion: sentinel.dev/v1\nkind: ${kind}\nmetadata:\n  name: ${name}\n${body}\n`;
}

export function policy(name: string, spec = "mode: auto", metadata = ""): string {
  return manifest("UpdatePolicy", name, `${metadata && `  ${metadata}\n`}spec:\n${spec.replace(/^/gm, "  ")}`);
}

export function documents(...texts: string[]): string {
  return texts.join("---\n");
}
