import { expect, test } from "vitest";
import { commandsToButtons, humanize, isNotableReason, shortImage, toneOf } from "../../src/dashboard/ui/format.js";

test.each([
  ["AwaitingApproval", "Awaiting approval"],
  ["clientID", "Client ID"],
  ["secretRef", "Credentials"],
  ["constructor", "Constructor"],
])("%s is shown as %s", (name, expected) => {
  expect(humanize(name)).toBe(expected);
});

test.each([
  ["nginx", "nginx:latest"],
  ["localhost:5000/shop/api:1.0", "shop/api:1.0"],
  [`ghcr.io/acme/api@sha256:${"a".repeat(64)}`, "acme/api:aaaaaaaaaaaa"],
])("the image %s is shortened to %s", (image, expected) => {
  expect(shortImage(image)).toBe(expected);
});

test("a command that has a button is shown as that button", () => {
  expect(commandsToButtons('It halted. Run "sentinelctl rollout retry web" to try again.')).toBe(
    "It halted. Choose Retry to try again.",
  );
});

test("a reason and a remedy that the dashboard does not know are still shown", () => {
  const remedy = 'It is frozen. Run "sentinelctl delete freeze december" to lift that.';
  expect(commandsToButtons(remedy)).toBe(remedy);
  expect([humanize("ChangeFreeze"), toneOf("ChangeFreeze")]).toEqual(["Change freeze", "idle"]);
  expect(["ChangeFreeze", "NewTag", undefined].map(isNotableReason)).toEqual([true, false, false]);
});
