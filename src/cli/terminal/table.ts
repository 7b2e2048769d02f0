import { harmless, oneLine, type Terminal } from "./terminal.js";

const gap = 3;
const narrowest = 3;

/** Aligns columns. They widen as later rows need, so that a watch can go on printing under one heading. */
export class Table {
  readonly #widths: number[] = [];

  lines(rows: string[][]): string[] {
    const cells = rows.map((row) => row.map((cell) => harmless(oneLine(cell))));
    for (const row of cells) {
      for (const [index, cell] of row.entries())
        this.#widths[index] = Math.max(this.#widths[index] ?? narrowest, cell.length);
    }
    const pad = (cell: string, index: number): string => cell.padEnd((this.#widths[index] ?? 0) + gap);
    return cells.map((row) => row.map(pad).join("").trimEnd());
  }

  print(terminal: Terminal, heading: string[] | undefined, rows: string[][]): void {
    const lines = this.lines(heading ? [heading, ...rows] : rows);
    if (heading) terminal.print(lines.shift() ?? "", "bold");
    if (lines.length > 0) terminal.print(lines.join("\n"));
  }
}

/** Rows that all have the same headings for keys. No cell is left blank, so that awk finds each column in its place. */
export function printTable(
  terminal: Terminal,
  rows: Record<string, string | undefined>[],
  whenEmpty: string,
  hidden: string[] = [],
): void {
  const names = Object.keys(rows[0] ?? {}).filter((name) => !hidden.includes(name));
  const heading = names.map((name) => name.toUpperCase());
  const cells = rows.map((row) => names.map((name) => row[name] || "<none>"));
  if (rows.length === 0) terminal.note(whenEmpty);
  else new Table().print(terminal, heading, cells);
}
