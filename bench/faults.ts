/** Strikes updates, probations and rollbacks with faults, and checks the service after each. Fails on any violation. */
import { describeViolation, type Result, runCampaign } from "../test/e2e/faults/campaign.js";
import { faultKinds } from "../test/e2e/faults/faults.js";
import { phases } from "../test/e2e/faults/phases.js";

/** A table of counts, with a row for each of `rows` and a column for each of `columns`. */
function tally(
  results: Result[],
  [rows, columns]: (readonly string[])[],
  cellOf: (result: Result) => (string | undefined)[],
) {
  const cells = results.map(cellOf);
  const count = (row: string, column: string) => cells.filter((cell) => cell[0] === row && cell[1] === column).length;
  const line = (row: string) => Object.fromEntries(columns.map((column) => [column, count(row, column)]));
  console.table(Object.fromEntries(rows.map((row) => [row, line(row)])));
}

export async function run({ seed = 1, faults = 1000, hosts = 12, from = 0, stacks = 0 } = {}) {
  const options = { seed, faults, hosts, from, stacks: stacks > 0 };
  const start = performance.now();
  const seconds = () => Math.round((performance.now() - start) / 1000);
  let count = 0;
  const results = await runCampaign({
    ...options,
    onResult(result) {
      if (result.violations.length > 0) console.log(`\n${describeViolation(options, result)}\n`);
      if (result.struck && ++count % 50 === 0) console.log(`${count} faults in ${seconds()} s`);
    },
  });

  const struck = results.filter((result) => result.struck);
  const distinct = (of: (result: Result) => string) => [...new Set(struck.map(of))].sort();
  const endingOf = ({ ending }: Result) => ending ?? "No end";
  tally(struck, [faultKinds, phases], ({ round, struck }) => [round.fault, struck]);
  tally(struck, [distinct(endingOf), distinct(({ round }) => round.release)], (result) => [
    endingOf(result),
    result.round.release,
  ]);
  const violations = results.filter((result) => result.violations.length > 0).length;
  if (violations > 0 || struck.length < faults) process.exitCode = 1;
  return {
    seed,
    faults: struck.length,
    byEngine: Object.fromEntries(
      distinct(({ site }) => site.kind).map((kind) => [kind, struck.filter(({ site }) => site.kind === kind).length]),
    ),
    tooLateToCount: results.length - struck.length,
    violations,
    seconds: seconds(),
  };
}
