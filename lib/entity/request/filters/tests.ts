// Builds the tests of a request's conditions from values that have been cast.

import { columnTypeOf } from '../../columns/column-types.js';
import type { Dialect, Matching } from '../../dialects/dialect.js';
import { allOf, anyOf, type Sql } from '../../expressions/fragment.js';
import {
  NULL,
  operatorCondition,
  outcomeFor,
  PRESENT,
  picksOneValue,
  type Spelling,
} from '../../expressions/operators.js';
import type { Link } from '../../model/paths.js';
import { jointOutcome, type Test } from './conditions.js';

type Subject = Pick<Test, 'path' | 'about'>;

export const newMatching = (ignoresAccents = false): Matching => ({ ignoresAccents, regexes: new Set() });

export function testOf(
  subject: Subject,
  { operator, quantifier, negated }: Spelling,
  operands: unknown[],
  matching = newMatching(),
): Test {
  if (operator === NULL) return operands[0] ? absenceOf(subject) : presenceOf(subject, true);
  const type = columnTypeOf(subject.path.column.prop);
  // "Not any" is "all not".
  const needs = (quantifier === 'all') !== negated ? 'all' : 'any';
  const combine = needs === 'all' ? allOf : anyOf;
  const holds = (column: Sql, dialect: Dialect) =>
    combine(operands.map((operand) => operatorCondition(operator, column, operand, dialect, type, matching)));
  const outcome = () =>
    jointOutcome(
      needs,
      operands.map((operand) => outcomeFor(operator, operand, matching)),
    );
  const isComplement = operator.name === 'present' ? !operands[0] : negated;
  const isOfOneValue = operands.length === 1 && picksOneValue(operator, operands[0]);
  const isPresence = operator === PRESENT;
  return { ...subject, holds, outcome, isPresence, isOfOneValue, side: operator.side, negated: isComplement };
}

export const presenceOf = (subject: Subject, isPresent: boolean): Test =>
  testOf(subject, { name: 'present', stem: 'present', operator: PRESENT, negated: false }, [isPresent]);

/** For `visits.note_null=true`: some visit has no note. For `visits_null=true`: the row has no visit. */
function absenceOf(subject: Subject): Test {
  const { links, end } = subject.path;
  const isCollection = ({ relation }: Link) => relation?.kind === '1:m' || relation?.kind === 'm:n';
  const failsAfter = (end === 'value' ? links : links.slice(0, -1)).findLastIndex(isCollection) + 1;
  return failsAfter > 0 ? { ...presenceOf(subject, true), failsAfter } : presenceOf(subject, false);
}
