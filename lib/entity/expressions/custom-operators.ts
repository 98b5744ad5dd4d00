// Checks an operator that an application declares, and gives it the form of a built-in operator.
import { toCallback } from '../../core/declarations/arguments.js';
import { checkOptions, is, refusing, unchecked } from '../../core/declarations/options.js';
import { DeclarationError } from '../../core/errors.js';
import { withoutPromise } from '../../core/promises.js';
import type { Kind } from '../columns/type-names.js';
import { anyOf, type Sql, sql } from './fragment.js';
import { ALL_KINDS, OPERANDS, type Operator, type OperatorDefinition, plainOf } from './operators.js';

/** An application's operator that is `on` the kind `other` also applies to these kinds. */
const KINDS_OF_OTHER: Kind[] = ['array', 'json', 'address', 'unknown'];

const OPTIONS = {
  on: refusing(is.listOf(is.oneOf(ALL_KINDS)), `the 'on' of an operator is a list of: ${ALL_KINDS.join(', ')}`),
  takes: refusing(is.oneOf(OPERANDS), `the 'takes' of an operator is one of: ${OPERANDS.join(', ')}`),
  ...unchecked('negation', 'condition'),
};

export function toOperator(owner: string, name: string, definition: OperatorDefinition): Operator {
  checkOptions(owner, 'operator', definition, OPTIONS);
  const { on = [], negation = name } = definition ?? {};
  const write = toCallback(owner, `the 'condition' of an operator`, definition?.condition);
  if (![name, negation].every((word) => typeof word === 'string' && /^[a-z]\w{0,39}$/i.test(word))) {
    throw new DeclarationError(owner, 'the name of an operator is up to 40 letters, digits and underscores');
  }
  const condition = (column: Sql, value: unknown) => {
    const written = write(column, Array.isArray(value) ? value.map(plainOf) : plainOf(value));
    withoutPromise(written, owner, `the operator '${name}'`);
    if (written instanceof column.constructor) return sql`(${written})`;
    throw new DeclarationError(owner, `the operator '${name}' must return a fragment; write it with the sql tag`);
  };
  // A repeated `eq` means any of its values.
  const forAny = (column: Sql, values: unknown) => anyOf([values].flat().map((value) => condition(column, value)));
  const kinds = on.includes('other') && { on: [...on, ...KINDS_OF_OTHER] };
  return {
    ...definition,
    ...kinds,
    name,
    isCustom: true,
    takesBounds: false,
    condition: name === 'eq' ? forAny : condition,
  };
}
