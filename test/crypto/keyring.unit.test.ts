import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Keyring, SecretError } from "../../src/crypto/secrets/index.js";
import { scratch } from "./scratch.js";

describe("the keyring", () => {
  test("a sealed value opens only unchanged and in its own location", async () => {
    const keyring = await Keyring.open(scratch());
    const sealed = keyring.seal("value", "here");
    expect(keyring.seal("value", "here")).not.toBe(sealed);
    expect(keyring.open(sealed, "here")).toBe("value");
    expect(() => keyring.open(sealed, "there")).toThrow(SecretError);
    for (let at = 0; at < sealed.length; at++) {
      const changed = sealed.slice(0, at) + (sealed[at] === "0" ? "a" : "0") + sealed.slice(at + 1);
      expect(() => keyring.open(changed, "here")).toThrow(SecretError);
    }
  });

  test("a key above the old one takes over, and a running replica picks it up", async () => {
    const folder = scratch();
    const file = join(folder, "encryption.key");
    const running = await Keyring.open(folder);
    const old = running.seal("old", "p");
    await writeFile(file, `${"2".repeat(64)}\n${await readFile(file, "utf8")}`);
    const rotated = await Keyring.open(folder);
    const fresh = rotated.seal("fresh", "p");
    expect(fresh.split(":")[2]).not.toBe(old.split(":")[2]);
    expect([rotated.open(old, "p"), running.open(fresh, "p")]).toEqual(["old", "fresh"]);
    await writeFile(file, "");
    await expect(Keyring.open(folder)).rejects.toThrow(/damaged.*backup/);
  });
});
