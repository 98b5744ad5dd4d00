import { randomUUID } from 'node:crypto';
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

/** Makes the function that writes rows as lines of RFC 4180, each with its line break. */
export function linesWriter(delimiter: string) {
  const mayNeedEscaping = new RegExp(String.raw`^[\s${SIGNS}]|["\r\n${escapeRegExp(delimiter)}]`);
  // Papa Parse would take half of an export's time for all cells, and a tenth if it were called for each cell that
  // needs escaping. So it gets those cells in one call, and puts between them a text that no cell can contain.
  const options = { delimiter, escapeFormulae: FORMULA, newline: randomUUID() };
  return <Row>(rows: readonly Row[], cellsOf: (row: Row) => readonly Cell[]): string => {
    const unescaped: [string][] = [];
    const before: string[] = [];
    let text = '';
    for (const row of rows) {
      let separator = '';
      for (const cell of cellsOf(row)) {
        if (typeof cell === 'string' && mayNeedEscaping.test(cell)) {
          unescaped.push([cell]);
          before.push(text + separator);
          text = '';
        } else text += separator + (cell ?? '');
        separator = delimiter;
      }
      text += '\r\n';
    }
    const escaped = Papa.unparse(unescaped, options).split(options.newline);
    return before.reduce((lines, start, at) => lines + start + escaped[at], '') + text;
  };
}
