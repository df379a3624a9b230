/** The common characters that take two cells of a terminal. */
const WIDE = /[\u2e80-\u9fff\uac00-\ud7a3\uff01-\uff60\u{1f300}-\u{1faff}]/gu;

/** `unicodeWidth` of `@std/cli` cannot be used: its npm copy lacks its tables. */
function widthOf(cell: string): number {
  if (/^[ -~]*$/.test(cell)) return cell.length;
  // No literal, whose property class would slow the start of every command.
  const visible = cell.replace(new RegExp("\x1b\\[\\d+m|\\p{M}", "gu"), "");
  return [...visible].length + (visible.match(WIDE)?.length ?? 0);
}

/** One long cell should not push every other row off the screen. */
const MAX_COLUMN_WIDTH = 60;

/** Rows of cells as lines, with the columns lined up. */
export function alignColumns(rows: string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, column) => {
      const width = Math.min(widthOf(cell), MAX_COLUMN_WIDTH);
      widths[column] = Math.max(widths[column] ?? 0, width);
    });
  }
  const pad = (cell: string, column: number): string =>
    cell + " ".repeat(Math.max(0, widths[column]! - widthOf(cell)));
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}
