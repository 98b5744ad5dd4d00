import escapeRegExp from 'lodash/escapeRegExp.js';
import Papa from 'papaparse';
import type { Cell } from '../protocols/internals.js';

/** The characters that start a formula, also in their full-width forms. */
const SIGNS = '=+\\-@＝＋－＠';

/**
 * Text that a spreadsheet may run as a formula, even after blanks that an import trims. Such text gets an apostrophe in
 * front. A negative number is exempt, since decimals and big integers arrive here as text.
 */
const FORMULA = new RegExp(String.raw`^(?!-\d+(?:\.\d+)?(?:e[+-]?\d+)?$)(?:[\t\r\n]|\s*[${SIGNS}])`);

/** Makes the function that writes a row as a line of RFC 4180, with its line break. */
export function lineWriter(delimiter: string): (row: Cell[]) => string {
  const options = { delimiter, escapeFormulae: FORMULA };
  const mayNeedEscaping = new RegExp(String.raw`^[\s${SIGNS}]|["\r\n${escapeRegExp(delimiter)}]`);
  // Most rows have nothing to escape. Passing them all to Papa Parse would take half of an export's time.
  return (row) => {
    let line: string | undefined;
    for (const cell of row) {
      if (typeof cell === 'string' && mayNeedEscaping.test(cell)) return `${Papa.unparse([row], options)}\r\n`;
      line = line === undefined ? `${cell ?? ''}` : line + delimiter + (cell ?? '');
    }
    return `${line}\r\n`;
  };
}
