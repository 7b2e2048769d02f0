import { escapeControls, type Terminal, toSingleLine } from "./terminal.js";
import { displayWidth } from "./width.js";

export const columnGap = 3;
const minWidth = 3;

/** Text as a table shows it: on one line, with control characters escaped. */
export function toCell(text: string): string {
  return escapeControls(toSingleLine(text));
}

/** Aligns columns. They widen as later rows need, so that a watch can keep printing under one header. */
export class Table {
  readonly #widths: number[] = [];

  lines(rows: string[][]): string[] {
    const cells = rows.map((row) => row.map(toCell));
    for (const row of cells) {
      for (const [index, cell] of row.entries())
        this.#widths[index] = Math.max(this.#widths[index] ?? minWidth, displayWidth(cell));
    }
    const pad = (cell: string, index: number): string =>
      cell + " ".repeat((this.#widths[index] ?? 0) - displayWidth(cell) + columnGap);
    return cells.map((row) => row.map(pad).join("").trimEnd());
  }

  print(terminal: Terminal, heading: string[] | undefined, rows: string[][]): void {
    const lines = this.lines(heading ? [heading, ...rows] : rows);
    if (heading) terminal.print(lines.shift() ?? "", "bold");
    if (lines.length > 0) terminal.print(lines.join("\n"));
  }
}

/** Prints rows whose keys are the column names. No cell is left blank, so that awk can count columns. */
export function printTable(
  terminal: Terminal,
  rows: Record<string, string | undefined>[],
  emptyMessage: string,
  hidden: string[] = [],
): void {
  const names = Object.keys(rows[0] ?? {}).filter((name) => !hidden.includes(name));
  const heading = names.map((name) => name.toUpperCase());
  const cells = rows.map((row) => names.map((name) => row[name] || "<none>"));
  if (rows.length === 0) terminal.note(emptyMessage);
  else new Table().print(terminal, heading, cells);
}
