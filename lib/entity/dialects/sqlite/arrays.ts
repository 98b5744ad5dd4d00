import type { Members } from '../../columns/column-types.js';
import { anyOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { jsonSpellings, validJson } from '../standard.js';

export const hasMember = (array: Sql, member: string, { form }: Members): Sql =>
  form === 'json' ? inJson(array, member) : inList(array, member);

function inJson(array: Sql, member: string): Sql {
  const [, bare] = jsonSpellings(member);
  const tests = [sql`_member.type = 'text' and _member.atom = ${member}`];
  if (bare === 'true' || bare === 'false') tests.push(sql`_member.type = ${bare}`);
  else if (bare) tests.push(sql`_member.type in ('integer', 'real') and _member.atom = ${verbatim(bare)}`);
  // json_each gives an integer `key` only for the members of an array.
  return sql`exists (select 1 from json_each(${validJson(array)}) as _member where typeof(_member.key) = 'integer' and ${anyOf(tests)})`;
}

/** The ORM joins members with commas, and writes one that has a comma, a quote or a backslash as a JSON string. */
function inList(array: Sql, member: string): Sql {
  const list = sql`(',' || ${array} || ',')`;
  // The escapes are masked and the list is split at each quote. The quoted members are then at the odd positions.
  const unescaped = (text: Sql) =>
    sql`replace(replace(replace(${text}, ${'\\\\'}, char(1)), ${'\\"'}, char(2)), ${'\\'}, char(3))`;
  const pieces = sql`json_each('[' || replace(json_quote(${unescaped(list)}), ${'\\"'}, '","') || ']')`;
  const isIt = member.startsWith('"')
    ? sql`_piece.key % 2 = 1 and _piece.atom = ${unescaped(sql`${member.slice(1, -1)}`)}`
    : sql`_piece.key % 2 = 0 and instr(_piece.atom, ${`,${member},`}) > 0`;
  return sql`(instr(${list}, ${`,${member},`}) > 0 and (instr(${array}, '"') = 0 or exists (select 1 from ${pieces} as _piece where ${isIt})))`;
}
