import fc from "fast-check";
import { expect, test } from "vitest";
import { escapeDiscord } from "../../../src/adapters/notifiers/channels/discord.js";
import { plainLine } from "../../../src/adapters/notifiers/text.js";
import { parseHeaderList } from "../../../src/api/index.js";

test("text is never cut within an escape or a character", () => {
  const texts = fc.string({ unit: fc.constantFrom("*", "\\", "a", "😀", "\n", "\u202e", "\ud800") });
  const property = fc.property(texts, fc.integer({ min: 2, max: 12 }), (text, length) => {
    const cut = escapeDiscord(plainLine(text, 100), length);
    expect(cut.length).toBeLessThanOrEqual(length);
    expect(cut.replace(/\\[\\*]/g, "")).toMatch(/^[a😀 …]*$/u);
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ["A:1,B:2", { a: "1", b: "2" }],
  ["Accept: a/b, c/d,Link: http://a.test,http://b.test,", { accept: "a/b, c/d", link: "http://a.test,http://b.test" }],
  ["no colon", undefined],
  ["A: b\rC: d", undefined],
  ["Content-Length: 0", undefined],
])("reads the headers %j", (text, expected) => expect(parseHeaderList(text)).toEqual(expected));
