const units = ["", "K", "M", "G", "T", "P"];

/** The bytes in a size as Kubernetes writes one, such as 500M or 10Gi. */
export function parseSize(text: string): number | undefined {
  const [, amount, unit = "", binary] = /^(\d{1,15}(?:\.\d{1,3})?)(?:([kKMGTP])(i)?)?$/.exec(text) ?? [];
  const bytes = Math.ceil(Number(amount) * (binary ? 1024 : 1000) ** units.indexOf(unit.toUpperCase()));
  return bytes > 0 ? bytes : undefined;
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${units[power]}iB`;
}
