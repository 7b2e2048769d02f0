import { isRecord } from "../../api/index.js";
import { compareVersions } from "./index.js";

/** The labels in which an image states its version, the most trusted first. */
const keys = ["org.opencontainers.image.version", "org.label-schema.version", "version", "Version"];
const maxLength = 128;

type Labels = Readonly<Record<string, string>>;

export function pickVersionLabels(labels: unknown): Record<string, string> {
  return Object.fromEntries(
    keys.flatMap((key) => {
      const value = isRecord(labels) ? labels[key] : undefined;
      return typeof value === "string" && value.length <= maxLength ? [[key, value]] : [];
    }),
  );
}

/** The two versions, if the first label by which they can be compared says that the available one is the lower. */
export function findDowngrade(running: Labels = {}, available: Labels = {}): { from: string; to: string } | undefined {
  for (const key of keys) {
    const [from, to] = [running[key]?.trim(), available[key]?.trim()];
    if (!from || !to || from.length > maxLength) continue;
    const order = compareVersions(to, from);
    if (order !== undefined) return order < 0 ? { from, to } : undefined;
  }
  return undefined;
}

/** The version that the most trusted of the labels states. */
export function statedVersion(labels: Labels = {}): string | undefined {
  return keys.map((key) => labels[key]?.trim()).find(Boolean);
}
