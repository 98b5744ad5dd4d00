import Papa from 'papaparse';
import type { Cell } from '../protocols/internals.js';

/**
 * Text that a spreadsheet may run, also in its full-width spelling or after blanks that an import trims. It gets an
 * apostrophe in front. A negative numeral does not, since decimals and big integers arrive here as text.
 */
const FORMULA = /^(?!-\d+(?:\.\d+)?(?:e[+-]?\d+)?$)(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Text that may need quotes or an apostrophe, whatever the delimiter is. */
const SPECIAL = /^[^\p{L}\d]|["\r\n\uFEFF]| $/u;

/** Rows as the lines of RFC 4180, each with its line break. */
export function csvLines(rows: readonly Cell[][], delimiter: string): string {
  const options = { delimiter, escapeFormulae: FORMULA };
  const isSpecial = (cell: Cell) => typeof cell === 'string' && (SPECIAL.test(cell) || cell.includes(delimiter));
  let lines = '';
  // The library would take half of an export's time to find that most rows have nothing to escape.
  for (const row of rows) lines += `${row.some(isSpecial) ? Papa.unparse([row], options) : row.join(delimiter)}\r\n`;
  return lines;
}
