import { expect, test } from "vitest";
import { clientName } from "../../src/adapters/mail/index.js";

test.each([
  ["mail.example.net", "a@example.com", "mail.example.net"],
  ["3f2a9c1b7d4e", "a@example.com", "example.com"],
  ["nas.local", "Sentinel <a@b\u00fccher.example>", "xn--bcher-kva.example"],
  ["10.0.0.5", "a@example.com", "example.com"],
])("the machine %s, sending as %s, greets the server as %s", (machine, from, name) => {
  expect(clientName(machine, from)).toBe(name);
});
