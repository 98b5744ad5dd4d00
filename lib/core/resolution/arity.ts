import { remembered } from '../memo.js';

const COMMENT_OR_TEXT = /\/\*.*?\*\/|\/\/[^\n]*|(['"`])(?:\\.|(?!\1)[^\\])*\1/gs;
const KNOWN = new WeakMap<object, number>();

/** How many arguments a function can read. Its `length` leaves out a parameter with a default, and a rest parameter. */
export const mostArguments = (callback: { length: number }): number =>
  remembered(KNOWN, callback, () => {
    const source = Function.prototype.toString.call(callback).replace(COMMENT_OR_TEXT, '');
    const parameters = parametersIn(source);
    if (parameters.includes('...') || /(?<![\w$.])arguments\b/.test(source)) return Infinity;
    return Math.max(callback.length, parameters.split(',').filter((text) => text.trim()).length);
  });

/** The list of parameters, with `_` for whatever stands in brackets: `({ user }, from = 0) => …` gives `_, from = 0`. */
function parametersIn(source: string): string {
  const start = source.search(/\(|=>/);
  if (source[start] !== '(') return '_';
  let [parameters, depth] = ['', 0];
  for (const sign of source.slice(start + 1)) {
    if (depth === 0 && sign === ')') break;
    if (depth === 0) parameters += '([{'.includes(sign) ? '_' : sign;
    depth += Number('([{'.includes(sign)) - Number(')]}'.includes(sign));
  }
  return parameters;
}
