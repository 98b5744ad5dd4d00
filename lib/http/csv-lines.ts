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
const formulas = (decimal: string) =>
  new RegExp(String.raw`^(?!-\d+(?:[.${decimal}]\d+)?(?:e[+-]?\d+)?$)(?:[\t\r\n]|\s*[${SIGNS}])`);

/** What a spreadsheet may split a file at. */
const SEPARATORS = [',', ';', '|', '\t', '\r', '\n'];
/** The characters in one piece of a file. V8 refuses a text of more than 512 MB. */
const LONGEST_PIECE = 2 ** 22;

/**
 * Finds what comes before a formula inside a text. A spreadsheet that expects another separator than `delimiter` does
 * not see our quotes, and so makes `=1+1` of `x;=1+1;` a cell. A negative number in a list such as `[1,-2]` is exempt.
 */
function innerFormulas(delimiter: string): RegExp {
  const separator = `[${SEPARATORS.filter((other) => other !== delimiter).join('')}]`;
  const number = String.raw`\d+(?:\.\d+)?(?:e[+-]?\d+)?`;
  const harmless = String.raw`-${number}(?:\1|[\]}]|$)`;
  return new RegExp(String.raw`(${separator})(?:(?!${separator})[\s"])*(?=[${SIGNS}])(?!${harmless})`, 'g');
}

/** Makes the function that writes rows as lines of RFC 4180, each with its line break. Long lines come in several pieces. */
export function linesWriter(delimiter: string, decimal: string) {
  const inner = innerFormulas(delimiter);
  const mayNeedEscaping = new RegExp(
    String.raw`^[\s${SIGNS}]|["\r\n${escapeRegExp(delimiter)}]|[${SEPARATORS.join('')}][^\S\t\r\n]*[${SIGNS}]`,
  );
  // The closing quote keeps an exempt number at the end of a text from running on into the next cell.
  const quotes = (text: string) => SEPARATORS.some((separator) => text.includes(separator));
  // Papa Parse would take half of an export's time for all cells, and a tenth if it were called for each cell that
  // needs escaping. So it gets those cells in one call, and puts between them a text that no cell can contain.
  const options = { delimiter, quotes, escapeFormulae: formulas(decimal), newline: randomUUID() };
  return function* <Row>(rows: readonly Row[], cellsOf: (row: Row) => readonly Cell[]): Generator<string> {
    for (let next = 0; next < rows.length; ) {
      const unescaped: [string][] = [];
      const before: string[] = [];
      let text = '';
      for (let length = 0; next < rows.length && length < LONGEST_PIECE; next += 1) {
        let separator = '';
        for (const cell of cellsOf(rows[next] as Row)) {
          if (typeof cell === 'string') length += cell.length;
          if (typeof cell === 'string' && mayNeedEscaping.test(cell)) {
            unescaped.push([cell.replace(inner, "$&'")]);
            before.push(text + separator);
            text = '';
          } else text += separator + (cell ?? '');
          separator = delimiter;
        }
        text += '\r\n';
      }
      const escaped = Papa.unparse(unescaped, options).split(options.newline);
      yield before.reduce((lines, start, at) => lines + start + escaped[at], '') + text;
    }
  };
}
