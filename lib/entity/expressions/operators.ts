import { isRaw, type RawQueryFragment } from '@mikro-orm/sql';
import type { Erased } from '../../core/declarations/kinds.js';
import { flatMap } from '../../core/flat-map.js';
import type { ColumnType, Members } from '../columns/column-types.js';
import { isWithin, Span } from '../columns/spans.js';
import type { Kind } from '../columns/type-names.js';
import { Forms } from '../columns/value-types.js';
import type { Dialect, IndexMethod, Matching } from '../dialects/dialect.js';
import type { Side } from '../model/paths.js';
import { withoutAccents } from './accents.js';
import { allOf, anyOf, listOf, type Sql, sql } from './fragment.js';
import { storedFormsOf } from './look-alikes.js';
import { ANY_TEXT, type Pattern, parseLike, withAnyQuotes } from './patterns.js';

export const OPERANDS = ['value', 'list', 'range', 'text', 'words', 'number', 'boolean'] as const;

/** A definition with the name of an existing operator inherits the options that it leaves out. */
export interface OperatorDefinition {
  /** The kinds of field that get the operator without naming it under `operators`; none by default. */
  on?: readonly Kind[];
  /** The operand. `value` (the default), `list` and `range` have the column's type. The others have the type named. */
  takes?: (typeof OPERANDS)[number];
  /** The name of the operator that matches exactly the other rows, such as `not_eq` for `eq`. */
  negation?: string;
  condition(column: RawQueryFragment, value: Erased): RawQueryFragment;
}

export interface Operator extends Omit<OperatorDefinition, 'condition' | 'takes'> {
  readonly name: string;
  /** Ends the sentence "Rows whose name …" in the description of a param. */
  readonly meaning?: string;
  /** The kind of index that serves the condition. No index serves the negated condition. */
  readonly index?: IndexMethod;
  /** `member` is a value of the type of an array's members. */
  takes?: OperatorDefinition['takes'] | 'member';
  /** The kinds of field that may name the operator under `operators`; all kinds if left out. */
  readonly needs?: readonly Kind[];
  /** `high` if the operator matches all values above a bound, as `gt` does. `low` if it matches all values below. */
  readonly side?: Side | undefined;
  /** Whether the operands are bounds, which are compared in the order of the column's own type. */
  readonly takesBounds?: boolean;
  /** Whether the built-in condition asks for a value that equals the operand, or one in its list. */
  readonly isEquality?: boolean;
  /** Whether an application has declared the operator. */
  readonly isCustom?: boolean;
  /** Whether the operand makes the built-in condition hold for every text, as the pattern `%` does. */
  matchesAll?(operand: Erased, matching: Matching): boolean;
  condition(column: Sql, value: Erased, dialect: Dialect, type: ColumnType, matching: Matching): Sql;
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

type Condition = Operator['condition'];

const TEXT: Kind[] = ['text', 'unknown'];
const ORDERED: Kind[] = [...TEXT, 'integer', 'decimal', 'float', 'date', 'datetime', 'time', 'address'];
const EQUATABLE: Kind[] = [...ORDERED, 'boolean', 'uuid', 'enum', 'binary'];
const WITH_MEMBERS: Kind[] = ['array', 'json'];
export const ALL_KINDS: Kind[] = [...EQUATABLE, ...WITH_MEMBERS, 'other'];

export const isEquatable = (kind: Kind): boolean => EQUATABLE.includes(kind);

const startOf = (value: unknown) => (value instanceof Span ? value.start : plainOf(value));
export const plainOf = (value: unknown) => (value instanceof Span || value instanceof Forms ? value.plain : value);
/** The `Forms` of a uuid differ in case, and the plain form is in lower case. */
const ordered = (column: Sql, value: unknown) => (value instanceof Forms ? sql`lower(${column})` : column);
const atLeast = (column: Sql, value: unknown) => sql`${ordered(column, value)} >= ${startOf(value)}`;
const lessThan = (column: Sql, value: unknown) => sql`${ordered(column, value)} < ${startOf(value)}`;
const greaterThan = (column: Sql, value: unknown) =>
  value instanceof Span ? sql`${column} >= ${value.end}` : sql`${ordered(column, value)} > ${plainOf(value)}`;
const atMost = (column: Sql, value: unknown) =>
  value instanceof Span ? sql`${column} < ${value.end}` : sql`${ordered(column, value)} <= ${plainOf(value)}`;

/** An end that is left out is open. */
const between: Condition = (column, [from, to]) =>
  allOf([...(from === undefined ? [] : [atLeast(column, from)]), ...(to === undefined ? [] : [atMost(column, to)])]);

/** Some systems send `é` as an `e` and an accent, which is not how most text is stored. */
const formsOf = <Value>(value: Value): Value[] =>
  typeof value === 'string' && /[^ -~]/.test(value) && value !== value.normalize()
    ? [value, value.normalize() as Value]
    : [value];

/** The stored values that equal an operand. A span has no such list. */
export const literalsOf = (value: unknown): readonly unknown[] =>
  value instanceof Span ? [] : value instanceof Forms ? value.all : formsOf(value);

/** The valid values of an unknown type are unknown too, and an invalid literal is an error. So texts are compared. */
export const equated = (column: Sql, type: ColumnType, dialect: Dialect): Sql =>
  type.kind === 'unknown' ? dialect.shown(column, type) : column;

function isAmong(column: Sql, values: readonly unknown[], dialect: Dialect, type: ColumnType): Sql {
  const exact = flatMap(values, literalsOf);
  const spans = values.filter((value) => value instanceof Span);
  const left = equated(column, type, dialect);
  const conditions: Sql[] = [];
  if (exact.length > 0)
    conditions.push(exact.length === 1 ? sql`${left} = ${exact[0]}` : sql`${left} in (${listOf(exact)})`);
  if (spans.length > 0) conditions.push(isWithin(column, spans, (many) => dialect.withinMany?.(column, many, type)));
  return anyOf(conditions);
}

const equals: Condition = (column, value, dialect, type) =>
  isAmong(column, Array.isArray(value) ? value : [value], dialect, type);

function has(array: Sql, member: unknown, dialect: Dialect, type: ColumnType): Sql {
  const members = type.members as Members;
  if (typeof member === 'string' || member instanceof Forms)
    return anyOf(literalsOf(member).map((form) => dialect.hasMember(array, form as string, members)));
  // Only a native array has members that are no text, such as timestamps.
  return sql`exists (select 1 from unnest(${array}) as _member where ${isAmong(sql`_member`, [member], dialect, members.type)})`;
}

const formsToMatch = (text: string, { ignoresAccents }: Matching): string[] =>
  ignoresAccents ? [...new Set(storedFormsOf(text).map(withoutAccents))] : storedFormsOf(text);

function matchesAny(column: Sql, patterns: Pattern[], dialect: Dialect, type: ColumnType, matching: Matching): Sql {
  return dialect.matches(dialect.shown(column, type), patterns, matching);
}

export const matchesText =
  (toPattern: (text: string) => Pattern): Condition =>
  (column, text: string, dialect, type, matching) =>
    matchesAny(
      column,
      formsToMatch(text, matching).map((form) => withAnyQuotes(toPattern(form))),
      dialect,
      type,
      matching,
    );

/** An equality takes no look-alikes. Without accents, only Hangul, Arabic and the scripts of India keep two forms. */
export const equalsInAnyCase: Condition = (column, text: string, dialect, type, matching) => {
  const forms = matching.ignoresAccents
    ? new Set([text.normalize('NFC'), text.normalize('NFD')].map(withoutAccents))
    : formsOf(text);
  return matchesAny(
    column,
    Array.from(forms, (form) => [form]),
    dialect,
    type,
    matching,
  );
};

/** A form that contains another form adds no row. */
function patternsContaining(text: string, matching: Matching): Pattern[] {
  const forms = formsToMatch(text, matching);
  return forms
    .filter((form) => !forms.some((other) => other !== form && form.includes(other)))
    .map((form) => withAnyQuotes([ANY_TEXT, form, ANY_TEXT]));
}

/** Keeps the full-width forms of a pattern's wildcards from turning into wildcards. */
const withWideSignsEscaped = (text: string): string =>
  text.replace(/\\.|[％＿＼]/gsu, (signs) => (signs.startsWith('\\') ? signs : `\\${signs}`));

/** Nothing is left of a lone accent when accents are ignored. */
const foldsToNothing = (text: string, matching: Matching): boolean => formsToMatch(text, matching).includes('');

const contains: Condition = (column, text: string, dialect, type, matching) =>
  matchesAny(column, patternsContaining(text, matching), dialect, type, matching);
const startsWith = matchesText((text) => [text, ANY_TEXT]);
const endsWith = matchesText((text) => [ANY_TEXT, text]);
const containsWords =
  (combine: typeof allOf): Condition =>
  (column, words: string[], ...on) =>
    combine(words.map((word) => contains(column, word, ...on)));
const containsAnyWord: Condition = (column, words: string[], dialect, type, matching) =>
  dialect.containsAny?.(
    dialect.shown(column, type),
    words.map((word) => patternsContaining(word, matching)),
    matching,
  ) ?? containsWords(anyOf)(column, words, dialect, type, matching);

/** What an operator's condition gives for every value, if the operand alone decides that. */
export function outcomeFor(operator: Operator, operand: unknown, matching: Matching): boolean | undefined {
  if (Array.isArray(operand) && operand.length === 0) return false;
  return (!operator.isCustom && operator.matchesAll?.(operand, matching)) || undefined;
}

/** Whether an operator's condition holds for only one stored value, which is sent as it is. */
export function picksOneValue({ isEquality, isCustom }: Operator, operand: unknown): boolean {
  const values = Array.isArray(operand) ? operand : [operand];
  const literals = isEquality && !isCustom && values.length === 1 ? literalsOf(values[0]) : [];
  return literals.length === 1 && !isRaw(literals[0]);
}

/** Whether an equality tests the bare column. A dialect returns the very fragment that it has no need to wrap. */
export function equatesAsStored(type: ColumnType, dialect: Dialect): boolean {
  const column = sql`x`;
  return dialect.compared(column, type, (value) => equated(value, type, dialect)) === column;
}

/** An operator's condition for one operand. */
export function operatorCondition(
  operator: Operator,
  column: Sql,
  operand: unknown,
  dialect: Dialect,
  type: ColumnType,
  matching: Matching,
): Sql {
  const typed = (bound: unknown) => dialect.typedLike(column, bound, type);
  const given = !operator.takesBounds ? operand : Array.isArray(operand) ? operand.map(typed) : typed(operand);
  const condition = (value: Sql) => operator.condition(value, given, dialect, type, matching);
  const isComparison = ['value', 'list', 'range'].includes(operator.takes ?? 'value');
  return isComparison ? dialect.compared(column, type, condition) : condition(column);
}

const onText = { on: TEXT, needs: TEXT, takes: 'text', index: 'trigrams', matchesAll: foldsToNothing } as const;
const onWords = { ...onText, takes: 'words' } as const;
const onOrdered = { on: ORDERED, needs: EQUATABLE, takesBounds: true, index: 'tree' } as const;
const onEquatable = { on: EQUATABLE, needs: EQUATABLE, isEquality: true, index: 'tree' } as const;
const onMembers = { on: WITH_MEMBERS, needs: WITH_MEMBERS, takes: 'member', index: 'members' } as const;
const below = { ...onOrdered, side: 'low' } as const;
const above = { ...onOrdered, side: 'high' } as const;

export const PRESENT: Operator = {
  name: 'present',
  meaning: 'has a value (true) or has none (false)',
  on: ALL_KINDS,
  takes: 'boolean',
  condition: (column) => sql`${column} is not null`,
};

/** The opposite of `present`, except on a to-many path. There, `null` asks for some related row without a value. */
export const NULL: Operator = {
  ...PRESENT,
  name: 'null',
  meaning: 'is NULL (true) or is not (false), in at least one row if there are many',
};

/** Built-in operators whose names an application may already use. Its own operator inherits nothing from these. */
const LATE_OPERATORS = ['has', 'null'];

const BUILT_IN: Operator[] = [
  { name: 'eq', negation: 'not_eq', meaning: 'equals this', ...onEquatable, condition: equals },
  { name: 'lt', meaning: 'is less than this', ...below, condition: lessThan },
  { name: 'lteq', meaning: 'is at most this', ...below, condition: atMost },
  { name: 'gt', meaning: 'is greater than this', ...above, condition: greaterThan },
  { name: 'gteq', meaning: 'is at least this', ...above, condition: atLeast },
  { name: 'in', negation: 'not_in', meaning: 'is one of these', ...onEquatable, takes: 'list', condition: isAmong },
  {
    name: 'between',
    negation: 'not_between',
    meaning: 'is from the first of these to the second, both included',
    ...onOrdered,
    takes: 'range',
    condition: between,
  },
  PRESENT,
  { name: 'cont', negation: 'not_cont', meaning: 'contains this, in any case', ...onText, condition: contains },
  { name: 'start', meaning: 'starts with this, in any case', ...onText, condition: startsWith },
  { name: 'end', meaning: 'ends with this, in any case', ...onText, condition: endsWith },
  {
    name: 'word_any',
    meaning: 'contains one of these words',
    ...onWords,
    condition: containsAnyWord,
    matchesAll: (words: string[], matching) => words.some((word) => foldsToNothing(word, matching)),
  },
  {
    name: 'word_all',
    meaning: 'contains all of these words',
    ...onWords,
    condition: containsWords(allOf),
    matchesAll: (words: string[], matching) => words.every((word) => foldsToNothing(word, matching)),
  },
  {
    name: 'matches',
    negation: 'does_not_match',
    meaning: 'matches this LIKE pattern, in any case',
    ...onText,
    on: [],
    condition: (column, text: string, ...on) => matchesText(parseLike)(column, withWideSignsEscaped(text), ...on),
    matchesAll: (text: string, matching) =>
      formsToMatch(withWideSignsEscaped(text), matching).some((form) => /^%+$/.test(form)),
  },
  { name: 'has', negation: 'not_has', meaning: 'has this as a member', ...onMembers, condition: has },
  NULL,
];

export const OPERATORS = (added: readonly Operator[]): ReadonlyMap<string, Spelling> => {
  const operators = new Map<string, Operator>();
  for (const operator of [...BUILT_IN, ...added]) {
    const replaced = operators.get(operator.name);
    const inherits = replaced && !LATE_OPERATORS.includes(replaced.name);
    operators.set(operator.name, inherits ? { ...replaced, side: undefined, ...operator } : operator);
  }
  return new Map([...operators.values()].flatMap(spellingsOf).map((spelling) => [spelling.name, spelling]));
};

function spellingsOf(operator: Operator): Spelling[] {
  const { name, negation, takes = 'value' } = operator;
  const quantifiers = ['value', 'list', 'text', 'number', 'member'].includes(takes) ? (['any', 'all'] as const) : [];
  return [name, ...(negation ? [negation] : [])].flatMap((stem) => {
    const spelling = { name: stem, stem, operator, negated: stem !== name };
    return [spelling, ...quantifiers.map((quantifier) => ({ ...spelling, name: `${stem}_${quantifier}`, quantifier }))];
  });
}
