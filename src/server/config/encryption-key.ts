import { readFileSync } from "node:fs";
import { messageOf } from "../../api/index.js";

interface Given {
  encryptionKey?: string;
  encryptionKeyFile?: string;
}

/** The keys that the variables give, in hex, with the one that seals first. */
export function readEncryptionKeys({ encryptionKey, encryptionKeyFile }: Given): {
  keys?: string[];
  problems: string[];
} {
  if (encryptionKey && encryptionKeyFile)
    return { problems: ["SENTINEL_ENCRYPTION_KEY and SENTINEL_ENCRYPTION_KEY_FILE are both set. Unset one."] };
  let text = encryptionKey;
  try {
    if (encryptionKeyFile) text = readFileSync(encryptionKeyFile, "utf8");
  } catch (error) {
    return { problems: [`SENTINEL_ENCRYPTION_KEY_FILE cannot be read (${messageOf(error)}).`] };
  }
  if (text === undefined) return { problems: [] };
  const keys = text.split(/[\s,]+/).filter(Boolean);
  if (keys.length > 0 && keys.every((key) => /^[0-9a-f]{64}$/i.test(key))) return { keys, problems: [] };
  const name = encryptionKeyFile ? "The file in SENTINEL_ENCRYPTION_KEY_FILE" : "SENTINEL_ENCRYPTION_KEY";
  return { problems: [`${name} must hold keys of 64 hex digits each. "openssl rand -hex 32" makes one.`] };
}
