import type { RawQueryFragment } from '@mikro-orm/sql';
import { checkOptions, toCallback } from '../../core/declarations/arguments.js';
import type { Erased } from '../../core/declarations/kinds.js';
import { DeclarationError } from '../../core/errors.js';
import type { Dialect, Kind } from './dialect.js';
import { allOf, anyOf, listOf, type Sql, sql } from './fragment.js';
import { ANY_TEXT, type Pattern, parseLike } from './patterns.js';
import { isWithin, Span } from './spans.js';

const OPERANDS = ['value', 'list', 'range', 'text', 'words', 'number', 'boolean'] as const;

/** An operator that replaces another keeps what it leaves out. */
export interface OperatorDefinition {
  /** The kinds of column that have it without naming it under `operators`; none by default. */
  on?: readonly Kind[];
  /** What the param holds: a value of the column's type (the default), a list or range of them, or what it says. */
  takes?: (typeof OPERANDS)[number];
  /** The name of its exact complement. */
  negation?: string;
  condition(column: RawQueryFragment, value: Erased): RawQueryFragment;
}

export interface Operator extends Omit<OperatorDefinition, 'condition'> {
  readonly name: string;
  /** The kinds for which it may be named under `operators`; all if left out. */
  readonly needs?: readonly Kind[];
  condition(column: Sql, value: Erased, dialect: Dialect): Sql;
}

/** An operator as clients write it: `cont`, `not_cont`, `not_cont_any`. */
export interface Spelling {
  readonly name: string;
  /** The name without `_any` or `_all`. */
  readonly stem: string;
  readonly operator: Operator;
  readonly negated: boolean;
  readonly quantifier?: 'any' | 'all';
}

const TEXT: Kind[] = ['text'];
const ORDERED: Kind[] = ['text', 'integer', 'decimal', 'float', 'date', 'datetime', 'time'];
const EQUATABLE: Kind[] = [...ORDERED, 'boolean', 'uuid', 'enum', 'binary'];
const ALL_KINDS: Kind[] = [...EQUATABLE, 'other'];

const startOf = (value: unknown) => (value instanceof Span ? value.start : value);
const atLeast = (column: Sql, value: unknown) => sql`${column} >= ${startOf(value)}`;
const atMost = (column: Sql, value: unknown) =>
  value instanceof Span ? sql`${column} < ${value.end}` : sql`${column} <= ${value}`;

/** Some systems send `é` as an `e` and an accent, which is not how most text is stored. */
const formsOf = <Value>(value: Value): Value[] =>
  typeof value === 'string' && value !== value.normalize() ? [value, value.normalize() as Value] : [value];

function isAmong(column: Sql, values: readonly unknown[]): Sql {
  const exact = values.filter((value) => !(value instanceof Span)).flatMap(formsOf);
  const days = values.filter((value) => value instanceof Span);
  return anyOf([
    ...(exact.length === 0
      ? []
      : [exact.length === 1 ? sql`${column} = ${exact[0]}` : sql`${column} in (${listOf(exact)})`]),
    ...(days.length === 0 ? [] : [isWithin(column, days)]),
  ]);
}

const matching = (toPattern: (text: string) => Pattern) => (column: Sql, text: string, dialect: Dialect) =>
  anyOf(formsOf(text).map((form) => dialect.matches(column, toPattern(form))));

export const contains = matching((text) => [ANY_TEXT, text, ANY_TEXT]);

const onText = { on: TEXT, needs: TEXT, takes: 'text' } as const;
const onOrdered = { on: ORDERED, needs: EQUATABLE };
const onEquatable = { on: EQUATABLE, needs: EQUATABLE };

export const PRESENT: Operator = {
  name: 'present',
  on: ALL_KINDS,
  takes: 'boolean',
  condition: (column) => sql`${column} is not null`,
};

const BUILT_IN: Operator[] = [
  { name: 'eq', negation: 'not_eq', ...onEquatable, condition: (column, value) => isAmong(column, [value].flat()) },
  { name: 'lt', ...onOrdered, condition: (column, value) => sql`${column} < ${startOf(value)}` },
  { name: 'lteq', ...onOrdered, condition: atMost },
  {
    name: 'gt',
    ...onOrdered,
    condition: (column, value) => (value instanceof Span ? sql`${column} >= ${value.end}` : sql`${column} > ${value}`),
  },
  { name: 'gteq', ...onOrdered, condition: atLeast },
  { name: 'in', negation: 'not_in', ...onEquatable, takes: 'list', condition: isAmong },
  {
    name: 'between',
    negation: 'not_between',
    ...onOrdered,
    takes: 'range',
    condition: (column, [from, to]) =>
      allOf([
        ...(from === undefined ? [] : [atLeast(column, from)]),
        ...(to === undefined ? [] : [atMost(column, to)]),
      ]),
  },
  PRESENT,
  { name: 'cont', negation: 'not_cont', ...onText, condition: contains },
  { name: 'start', ...onText, condition: matching((text) => [text, ANY_TEXT]) },
  { name: 'end', ...onText, condition: matching((text) => [ANY_TEXT, text]) },
  {
    name: 'word_any',
    ...onText,
    takes: 'words',
    condition: (column, words: string[], dialect) => anyOf(words.map((word) => contains(column, word, dialect))),
  },
  {
    name: 'word_all',
    ...onText,
    takes: 'words',
    condition: (column, words: string[], dialect) => allOf(words.map((word) => contains(column, word, dialect))),
  },
  { name: 'matches', negation: 'does_not_match', ...onText, on: [], condition: matching(parseLike) },
];

export const OPERATORS = (added: readonly Operator[]): ReadonlyMap<string, Spelling> => {
  const operators = new Map<string, Operator>();
  for (const operator of [...BUILT_IN, ...added]) {
    const replaced = operators.get(operator.name);
    operators.set(operator.name, replaced ? { ...replaced, ...operator } : operator);
  }
  return new Map([...operators.values()].flatMap(spellingsOf).map((spelling) => [spelling.name, spelling]));
};

function spellingsOf(operator: Operator): Spelling[] {
  const { name, negation, takes = 'value' } = operator;
  const quantifiers = ['value', 'list', 'text', 'number'].includes(takes) ? (['any', 'all'] as const) : [];
  return [name, ...(negation ? [negation] : [])].flatMap((stem) => {
    const spelling = { name: stem, stem, operator, negated: stem !== name };
    return [spelling, ...quantifiers.map((quantifier) => ({ ...spelling, name: `${stem}_${quantifier}`, quantifier }))];
  });
}

export function toOperator(owner: string, name: string, definition: OperatorDefinition): Operator {
  checkOptions(owner, 'operator', definition, ['on', 'takes', 'negation', 'condition']);
  const { on = [], takes = 'value', negation = name } = definition ?? {};
  const write = toCallback(owner, `the 'condition' of an operator`, definition?.condition);
  if (![name, negation].every((word) => typeof word === 'string' && /^[a-z]\w{0,39}$/i.test(word))) {
    throw new DeclarationError(owner, 'the name of an operator is up to 40 letters, digits and underscores');
  }
  if (!Array.isArray(on) || !on.every((kind) => ALL_KINDS.includes(kind))) {
    throw new DeclarationError(owner, `the 'on' of an operator is a list of: ${ALL_KINDS.join(', ')}`);
  }
  if (!OPERANDS.includes(takes)) {
    throw new DeclarationError(owner, `the 'takes' of an operator is one of: ${OPERANDS.join(', ')}`);
  }
  const condition = (column: Sql, value: unknown) => {
    const written = write(column, Array.isArray(value) ? value.map(startOf) : startOf(value));
    if (written instanceof column.constructor) return sql`(${written})`;
    throw new DeclarationError(owner, `the operator '${name}' must return a fragment; write it with the sql tag`);
  };
  // A repeated `eq` means any of its values.
  const forAny = (column: Sql, values: unknown) => anyOf([values].flat().map((value) => condition(column, value)));
  return { ...definition, name, condition: name === 'eq' ? forAny : condition };
}
