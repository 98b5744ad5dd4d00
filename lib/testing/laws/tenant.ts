// No answer depends on a row that the tenant hides. Each answer is read twice: as it is, and without the hidden rows.

import isObject from 'lodash/isObject.js';
import mapValues from 'lodash/mapValues.js';
import sortBy from 'lodash/sortBy.js';
import { FACETS, GROUPINGS, SELECTS, SUMMARIES } from '../../entity/declarations/registries.js';
import type { EntityQuery } from '../../entity/entity-query.js';
import { Breach } from '../report.js';
import { type Check, type Flags, jsonOf, METHODS, Refused, type Trial } from '../specimen.js';
import type { TenantTables } from '../tenant-tables.js';

/** A difference counts only if both answers stay the same this many times. A random order would differ too. */
const REPEATS = 6;

interface Reading {
  readonly method: string;
  applies?(trial: Trial): boolean;
  read(query: EntityQuery, flags: Flags, trial: Trial): Promise<unknown>;
}

const declares =
  (registry: typeof FACETS) =>
  ({ participant }: Trial) =>
    participant.offering.declared(registry).all.length > 0;

/** Without the param for a page's size, all rows are compared. */
const paging = ({ pairs, participant }: Trial) => ({
  paginate: pairs.some(([name]) => name === participant.offering.settings.keys.perPage),
});

/** Of the texts that a collation takes for equal, the database may show any as the value of a group. */
const folded = (answer: unknown): unknown =>
  JSON.parse(jsonOf(answer).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase());

const READINGS = {
  page: {
    method: 'page()',
    read: (query, flags, trial) => METHODS.page.call(query, { ...flags, ...paging(trial), plain: true }),
  },
  sparse: {
    method: 'page({ sparse: true })',
    applies: declares(SELECTS),
    read: (query, flags, trial) => METHODS.page.call(query, { ...flags, ...paging(trial), sparse: true }),
  },
  // A cursor shows the sort values of its row, and entities are written by their serializers.
  cursor: { method: 'cursorPage()', read: (query, flags) => METHODS.cursorPage.call(query, flags) },
  facets: {
    method: 'facets()',
    applies: declares(FACETS),
    read: (query, flags) => METHODS.facets.call(query, flags).then(folded),
  },
  summary: {
    method: 'summary()',
    applies: declares(SUMMARIES),
    read: (query, flags) => METHODS.summary.call(query, flags).then(folded),
  },
  groups: {
    method: 'groups()',
    applies: declares(GROUPINGS),
    read: (query, flags) => METHODS.groups.call(query, flags).then(folded),
  },
} satisfies Record<string, Reading>;

/** A check for each method. Without `tables`, the checks only call the methods, for the law 'status'. */
export function answerChecks(tables: TenantTables | undefined): Record<keyof typeof READINGS, Check> {
  const checkOf =
    (reading: Reading): Check =>
    async (trial) => {
      if (reading.applies?.(trial) === false) return;
      const actual = await answerOf(reading, trial).catch((error) => {
        // The check of cursors tells a list without cursors from a mistake.
        throw reading === READINGS.cursor && error.finding?.law === 'declaration' ? new Refused() : error;
      });
      if (tables) await compare(reading, trial, tables, actual);
    };
  return mapValues<typeof READINGS, Check>(READINGS, checkOf);
}

type Within = (work: () => Promise<unknown>) => Promise<unknown>;

/** The loaders of attributes run outside `within`, since they may read the caller's rows in any tenant. */
const answerOf = ({ read }: Reading, trial: Trial, within: Within = (work) => work()) =>
  trial.specimen.ask(trial.pairs, (query, flags) =>
    within(async () => JSON.parse(jsonOf(await read(query, flags, trial)))),
  );

async function compare(reading: Reading, trial: Trial, tables: TenantTables, actual: unknown): Promise<void> {
  const { tally } = trial.specimen;
  const topic = `The tenant in some calls of ${reading.method}`;
  const readAlone = (spared?: string) =>
    answerOf(reading, trial, (work) => tables.alone(work, spared)).catch((error) => {
      if (error instanceof Refused) return `refused: ${error.message}`;
      throw error;
    });
  // Some SQL needs a real table. On PostgreSQL, for example, `group by id` stands for all columns only in a table.
  const alone = () =>
    readAlone().catch(async ({ finding }: Breach) => {
      const answer = await readAlone(trial.participant.listed.alias).catch(() => undefined);
      const reason = `without the hidden rows, ${String(finding.actual).replace(/\bwith .* - /s, '')}`;
      tally.miss(answer === undefined ? topic : 'The tenant of the listed table itself, in some lists', reason);
      if (answer === undefined) throw new Refused();
      return answer;
    });

  const expected = await alone();
  if (Object(actual).items?.length !== 0) tally.checks.tenant += 1;
  const difference = differenceIn(expected, actual);
  if (!difference) return;
  for (let round = 0; round < REPEATS; round += 1) {
    if (!differenceIn(actual, await answerOf(reading, trial)) && !differenceIn(expected, await alone())) continue;
    return tally.miss(topic, 'the answer changes from call to call');
  }
  const { path, ...answers } = difference;
  const place = path.length > 0 ? `, at ${path.join('.')}` : '';
  const message = `${reading.method} gives another answer without the rows of other tenants${place}`;
  throw new Breach('tenant', trial.pairs, message, answers);
}

type Difference = { path: string[]; expected: unknown; actual: unknown };

/** A collection that a block joins and selects has no order, so another plan may give its rows in another order. */
const differenceIn = (expected: unknown, actual: unknown) =>
  differenceOf(expected, actual) && differenceOf(withInnerListsSorted(expected), withInnerListsSorted(actual));

function withInnerListsSorted(value: unknown, depth = 0): unknown {
  const inner = (member: unknown) => withInnerListsSorted(member, depth + 1);
  if (!Array.isArray(value)) return isObject(value) ? mapValues(value, inner) : value;
  return depth > 1 ? sortBy(value.map(inner), jsonOf) : value.map(inner);
}

/** The innermost objects that have the first difference. */
function differenceOf(expected: unknown, actual: unknown, path: string[] = []): Difference | undefined {
  // A sum of floats depends on the order in which the database adds them.
  const isRounding = (one: number, other: number) => !Number.isInteger(one) && Math.abs(one / other - 1) < 1e-9;
  if (expected === actual) return undefined;
  if (typeof expected === 'number' && typeof actual === 'number') {
    if (isRounding(expected, actual) || isRounding(actual, expected)) return undefined;
  }
  const here = { path, expected, actual };
  if (!isObject(expected) || !isObject(actual)) return here;
  for (const key of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
    const inner = differenceOf(Reflect.get(expected, key), Reflect.get(actual, key), [...path, key]);
    if (inner) return isObject(inner.expected ?? inner.actual) ? inner : here;
  }
  return undefined;
}
