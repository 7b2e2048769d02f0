import { RE2JS, RE2JSException } from "re2js";
import { memoize } from "../api/index.js";

// RE2 matches in time proportional to the text times the compiled program. Compiling has no such bound of its own.
const maxPatternLength = 512;
const maxExpansion = 5000;
const maxProgramSize = 1000;

type Compiled = { matches: (tag: string) => boolean; size: number; problem?: undefined } | { problem: string };

/** An upper bound on the pattern's length with its counted repeats written out, however its groups nest. */
function expandedLength(pattern: string): number {
  let [length, factor] = [pattern.length, 1];
  for (const [, group, min, max] of pattern.matchAll(/(\)|\\E)?\{(\d+)(?:,(\d*))?\}/g)) {
    const count = Math.max(Number(min), Number(max ?? 0), 1);
    if (group) factor *= count;
    else length += count;
  }
  return length * factor;
}

const compileShort = memoize(256, (pattern): Compiled => {
  // Folding the case of a wide range of characters is slow, and no tag has any.
  if (/[^ -~]|\\[pP]|\\x\{/.test(pattern)) return { problem: "it names characters beyond ASCII" };
  const tooComplex = { problem: "it is too complex" };
  if (expandedLength(pattern) > maxExpansion) return tooComplex;
  try {
    const expression = RE2JS.compile(pattern);
    const size = expression.programSize();
    return size > maxProgramSize
      ? tooComplex
      : { size, matches: memoize(1024, (tag) => expression.matcher(tag).find()) };
  } catch (error) {
    if (error instanceof RE2JSException) return { problem: error.message.slice(0, 200) };
    throw error;
  }
});

function compile(pattern: string): Compiled {
  return pattern.length > maxPatternLength
    ? { problem: `it is over ${maxPatternLength} characters` }
    : compileShort(pattern);
}

/** Why a tag pattern cannot be used, or undefined if it can. */
export function patternProblem(pattern: string): string | undefined {
  return compile(pattern).problem;
}

/** The most steps that it can take to try the patterns on one character of a tag. */
export function matchCost(patterns: readonly string[]): number {
  return patterns.map(compile).reduce((sum, compiled) => sum + (compiled.problem === undefined ? compiled.size : 0), 0);
}

/** Whether a tag passes both lists. A pattern that cannot be used lets nothing through. */
export function passesFilters(tag: string, include: readonly string[], exclude: readonly string[]): boolean {
  const test = (pattern: string): boolean | undefined => {
    const compiled = compile(pattern);
    return compiled.problem === undefined ? compiled.matches(tag) : undefined;
  };
  return (include.length === 0 || include.some(test)) && exclude.every((pattern) => test(pattern) === false);
}
