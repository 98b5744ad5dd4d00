import { toText } from '../core/params/casts.js';
import type { Limits } from '../core/params/read.js';
import { refuse } from '../core/params/refusal.js';

/** In valid JSON: a string, a bracket or a number. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|-?\d[\d.e+-]*/gi;

/**
 * Parses the JSON in a param. Its length has been checked with the other params, and its lists are checked when read.
 */
export function parseJson(raw: unknown, param: string, limits: Limits): unknown {
  const text = toText(raw, param);
  try {
    JSON.parse(text);
  } catch {
    refuse(param, 'invalid', 'must be valid JSON');
  }
  let depth = 0;
  const exact = text.replace(TOKEN, (token) => {
    if ('[{'.includes(token)) depth += 1;
    if (']}'.includes(token)) depth -= 1;
    if (depth > limits.depth) refuse(param, 'limit', `must not be nested more than ${limits.depth} levels deep`);
    // A number that JavaScript would round, such as a big id, stays text for its column's cast.
    return /^[-\d]/.test(token) && String(Number(token)) !== token ? `"${token}"` : token;
  });
  return JSON.parse(exact);
}
