import { toText } from '../../../core/params/casts.js';
import type { Limits } from '../../../core/params/read.js';
import { refuse } from '../../../core/params/refusal.js';

/** The JSON in a param. Its size has been limited with the other params; what it holds is limited when that is read. */
export function parseJson(raw: unknown, param: string, { depth }: Limits): unknown {
  const text = toText(raw, param);
  if (depthOf(text) > depth) refuse(param, 'limit', `must not be nested more than ${depth} levels deep`);
  try {
    return JSON.parse(text, keepingDigits);
  } catch {
    return refuse(param, 'invalid', 'must be valid JSON');
  }
}

/** A number that JavaScript would round, such as a big id, stays text for its column's cast. */
function keepingDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const source = context?.source ?? '';
  return typeof value === 'number' && source.length > 15 && String(value) !== source ? source : value;
}

function depthOf(json: string): number {
  let [depth, deepest, isInText] = [0, 0, false];
  for (let at = 0; at < json.length; at += 1) {
    const character = json[at];
    if (character === '"') isInText = !isInText;
    else if (isInText) at += character === '\\' ? 1 : 0;
    else if (character === '[' || character === '{') deepest = Math.max(deepest, ++depth);
    else if (character === ']' || character === '}') depth -= 1;
  }
  return deepest;
}
