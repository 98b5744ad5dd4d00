// No answer depends on a row that the tenant hides. Each answer is read twice: as it is, and without the hidden rows.
import isEqual from 'lodash/isEqual.js';
import isObject from 'lodash/isObject.js';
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

const READINGS: readonly Reading[] = [
  {
    method: 'page()',
    read: (query, flags, trial) => METHODS.page.call(query, { ...flags, ...paging(trial), plain: true }),
  },
  {
    method: 'page({ sparse: true })',
    applies: declares(SELECTS),
    read: (query, flags, trial) => METHODS.page.call(query, { ...flags, ...paging(trial), sparse: true }),
  },
  // A cursor shows the sort values of its row, and entities are written by their serializers.
  { method: 'cursorPage()', read: (query, flags) => METHODS.cursorPage.call(query, flags) },
  {
    method: 'facets()',
    applies: declares(FACETS),
    read: (query, flags) => METHODS.facets.call(query, flags).then(folded),
  },
  {
    method: 'summary()',
    applies: declares(SUMMARIES),
    read: (query, flags) => METHODS.summary.call(query, flags).then(folded),
  },
  {
    method: 'groups()',
    applies: declares(GROUPINGS),
    read: (query, flags) => METHODS.groups.call(query, flags).then(folded),
  },
];

/** A check for each method. Without `tables`, the checks only call the methods, for the law 'status'. */
export const answerChecks = (tables: TenantTables | undefined): Check[] =>
  READINGS.map(({ method, applies, read }) => async (trial) => {
    if (applies?.(trial) === false) return;
    const { specimen, pairs } = trial;
    // The loaders of attributes run outside `alone`, since they may read the caller's rows in any tenant.
    const answer = (within = <Result>(work: () => Promise<Result>) => work()) =>
      specimen.ask(pairs, (query, flags) => within(async () => JSON.parse(jsonOf(await read(query, flags, trial)))));
    const alone = () =>
      answer((work) => (tables as TenantTables).alone(work)).catch((error) => {
        if (error instanceof Refused) return `refused: ${error.message}`;
        specimen.tally.miss(
          `The tenant in some calls of ${method}`,
          `without the hidden rows, ${error.finding.actual}`,
        );
        throw new Refused();
      });

    const actual = await answer().catch((error) => {
      // The check of cursors tells a list without cursors from a mistake.
      throw method === 'cursorPage()' && error.finding?.law === 'declaration' ? new Refused() : error;
    });
    if (!tables) return;
    const expected = await alone();
    if (actual.items?.length !== 0) specimen.tally.checks.tenant += 1;
    const difference = differenceOf(expected, actual);
    if (!difference) return;
    for (let round = 0; round < REPEATS; round += 1) {
      if (!differenceOf(actual, await answer()) && !differenceOf(expected, await alone())) continue;
      return specimen.tally.miss(`The tenant in some calls of ${method}`, 'the answer changes from call to call');
    }
    const place = difference.path.length > 0 ? `, at ${difference.path.join('.')}` : '';
    const message = `${method} gives another answer without the rows of other tenants${place}`;
    throw new Breach('tenant', pairs, message, { expected: difference.expected, actual: difference.actual });
  });

type Difference = { path: string[]; expected: unknown; actual: unknown };

/** The innermost objects that have the first difference. */
function differenceOf(expected: unknown, actual: unknown, path: string[] = []): Difference | undefined {
  // A sum of floats depends on the order in which the database adds them.
  const isRounding = (one: number, other: number) => !Number.isInteger(one) && Math.abs(one / other - 1) < 1e-9;
  if (expected === actual) return undefined;
  if (typeof expected === 'number' && typeof actual === 'number') {
    if (isRounding(expected, actual) || isRounding(actual, expected)) return undefined;
  }
  const here = { path, expected, actual };
  if (!isObject(expected) || !isObject(actual) || !isEqual(Object.keys(expected), Object.keys(actual))) return here;
  for (const [key, member] of Object.entries(expected)) {
    const inner = differenceOf(member, Reflect.get(actual, key), [...path, key]);
    if (inner) return isObject(inner.expected) ? inner : here;
  }
  return undefined;
}
