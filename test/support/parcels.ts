// Rows for the data grids: each kind of column with NULLs, and texts that differ in case, accents and white space.
import { EntitySchema } from '@mikro-orm/sql';
import * as fc from 'fast-check';
import { EntityQuery } from 'siftscope/mikro-orm';

const id = { type: 'integer', primary: true };
const optional = (type, more = {}) => ({ type, nullable: true, ...more });

export const STATES = ['held', 'lost', 'sent'];
export const Depot = new EntitySchema({ name: 'Depot', properties: { id, city: optional('string') } });
export const Parcel = new EntitySchema({
  name: 'Parcel',
  properties: {
    id,
    company: { type: 'integer' },
    label: optional('string'),
    code: optional('string'),
    state: { enum: true, items: STATES, nullable: true },
    items: optional('integer'),
    weight: optional('double'),
    insured: optional('boolean'),
    dueOn: optional('date'),
    sentAt: optional('datetime', { length: 3 }),
    secret: optional('string', { hidden: true }),
    serial: optional('bigint'),
    depot: { kind: 'm:1', entity: () => Depot, nullable: true },
  },
});

export const TIME_ZONE = 'America/Los_Angeles';
export const NOW = new Date('2024-03-11T03:00:00Z');
export const TEXTS = [
  ...['Rock', 'rock', 'ROCK', 'rock ', ' rock', 'Hard Rock', 'Röck', 'RÖCK', 'Élan', 'elan', 'Мост', 'МОСТ'],
  ...['50%', '5_0', 'a,b', 'a\\b', "it's?", '', ' ', '\t \n', '\u00a0'],
];
export const DAYS = ['2023-12-31', '2024-02-09', '2024-03-02', '2024-03-03', '2024-03-09', '2024-03-10', '2024-03-11'];
/** Midnight in `TIME_ZONE` and in UTC, and moments beside them, around the day on which the clocks go forward. */
export const MOMENTS = [
  ...['2024-03-09T08:00:00.000Z', '2024-03-10T00:00:00.000Z', '2024-03-10T07:59:59.000Z', '2024-03-10T08:00:00.000Z'],
  ...['2024-03-10T08:00:30.500Z', '2024-03-10T08:01:00.000Z', '2024-03-11T07:00:00.000Z', '2024-02-20T12:00:00.000Z'],
];

const orNull = (values) => fc.constantFrom(null, ...values);
const depots = ['Oslo', 'oslo', 'Rock Hill', '', null].map((city, at) => ({ id: at + 1, city }));
const row = fc.record({
  label: orNull(TEXTS),
  code: orNull(['a', 'B', 'b', 'é', 'rock']),
  state: orNull(STATES),
  items: orNull([-1, 0, 1, 2, 3]),
  weight: orNull([-0.5, 0, 1.5, 2]),
  insured: orNull([true, false]),
  dueOn: orNull(DAYS),
  sentAt: orNull(MOMENTS.map((moment) => new Date(moment))),
  depot: orNull(depots.map((depot) => depot.id)),
});
const sample = await fc.sample(row, { seed: 7, numRuns: 150, unbiased: true });
const all = sample.map((values, at) => ({ ...values, id: at + 1, company: at % 5 === 4 ? 2 : 1 }));

/** The rows of company 1, as a grid gets them. */
export const parcels = all
  .filter(({ company }) => company === 1)
  .map((parcel) => ({ ...parcel, depot: depots[parcel.depot - 1] ?? null }));

export const entities = [Depot, Parcel];

export async function seed(em) {
  await em.insertMany(Depot, depots);
  await em.insertMany(
    Parcel,
    all.map((parcel) => ({ ...parcel, secret: 'x', serial: BigInt(parcel.id) })),
  );
}

export const COLUMNS = ['id', 'label', 'code', 'state', 'items', 'weight', 'insured', 'dueOn', 'sentAt', 'depot.city'];

export const ParcelQuery = EntityQuery.define(Parcel, (query) => {
  query.configure({ timeZone: TIME_ZONE, weekStart: 7, now: () => NOW });
  query.tenant('company', { shared: [Depot] });
  query.filterBy(...COLUMNS);
  query.sortBy(...COLUMNS);
  query.searchBy('q', ['label', 'code', 'depot.city']);
});
