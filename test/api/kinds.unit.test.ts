import { expect, test } from "vitest";
import { kinds } from "../../src/api/index.js";
import { descriptorOf } from "../../src/api/kinds/index.js";
import { schemas } from "../../src/api/schema/index.js";

// A misspelled name in protectedStatus would leave the real field open.
test.each(kinds)("the descriptor of $kind names only fields and columns of its CRD", (kind) => {
  const { protectedStatus = [], display: { commonFields = [], columns = [] } = {} } = descriptorOf(kind);
  const { spec, status } = schemas[kind.kind]?.properties ?? {};
  expect(Object.keys(status?.properties ?? {})).toEqual(expect.arrayContaining(protectedStatus));
  expect(Object.keys(spec?.properties ?? {})).toEqual(expect.arrayContaining(commonFields));
  expect(kind.columns.map(({ name }) => name)).toEqual(expect.arrayContaining(columns));
});
