/** One line of RFC 4180. A cell that a spreadsheet would take for a formula gets an apostrophe before it. */
export function formatCsvLine(cells: readonly (string | number | undefined)[]): string {
  const quoted = cells.map((cell = "") => {
    // Some spreadsheets split on a semicolon, a tab or a line's end whatever the quotes say.
    const text = String(cell).replace(/(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/g, "$1'");
    return `"${text.replaceAll('"', '""')}"`;
  });
  return `${quoted.join(",")}\r\n`;
}
