import bcrypt from "bcrypt";
import { expect, test } from "vitest";
import { PasswordHasher } from "../../src/auth/password/hasher.js";

const hasher = new PasswordHasher(4);
const [composed, decomposed] = ["caf\u00e9-1234", "cafe\u0301-1234"];

test.each([
  ["a new hash", () => hasher.hash(decomposed)],
  ["an existing hash of the composed form", () => bcrypt.hash(composed, 4)],
  ["an existing hash of the decomposed form", () => bcrypt.hash(decomposed, 4)],
])("%s takes an accent however it is typed", async (_name, hash) => {
  const account = { hidden: { password: await hash() } };
  const results = [composed, decomposed, "cafe-1234"].map((typed) => hasher.matches(account, typed));
  expect(await Promise.all(results)).toEqual([true, true, false]);
});
