// Rows with every kind of sort key. Each value is picked by its rank from an ascending list, so the right order of any
// sort is known without asking the database or siftscope.
import { defineEntity, p, raw } from '@mikro-orm/core';
import * as fc from 'fast-check';
import { EntityQuery } from 'siftscope/mikro-orm';
import { isMysqlFamily } from '../../support/databases.js';
import { idsOf } from '../../support/rows.js';

const Room = defineEntity({ name: 'Room', properties: { id: p.integer().primary(), name: p.string() } });

const Shelf = defineEntity({
  name: 'Shelf',
  properties: { id: p.integer().primary(), label: p.string().nullable(), room: () => p.manyToOne(Room) },
});

export const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), specimen: () => p.manyToOne(Specimen) },
});

const Extra = defineEntity({ name: 'Extra', embeddable: true, properties: { rank: p.integer(), at: p.datetime() } });

export const Specimen = defineEntity({
  name: 'Specimen',
  properties: {
    id: p.integer().primary(),
    tenant: p.integer(),
    amount: p.integer(),
    score: p.smallint().nullable(),
    word: p.string().nullable(),
    folded: p.string().nullable(),
    essay: p.text(),
    price: p.decimal().precision(30).scale(10).nullable(),
    single: p.float().columnType('float4'),
    double: p.double().nullable(),
    flag: p.boolean().nullable(),
    size: p.enum(['small', 'large', 'medium']),
    urgency: p.enum(['low', 'high', 'normal']).customOrder('low', 'normal', 'high'),
    token: p.uuid(),
    big: p.bigint(),
    moment: p.datetime(6).nullable(),
    day: p.date(),
    clock: p.time(),
    bytes: p.blob().nullable(),
    extra: () => p.embedded(Extra).object(),
    // A number without a type of its own is an integer to the ORM.
    half: p
      .integer()
      .formula((columns) => `${columns.amount} / 2.0`)
      .lazy(),
    total: p.integer().persist(false),
    shelf: () => p.manyToOne(Shelf).nullable(),
    notes: () => p.oneToMany(Note).mappedBy('specimen'),
  },
});

export const entities = [Room, Shelf, Note, Extra, Specimen];

const SHELVES = [
  { id: 1, label: 'c', room: 2 },
  { id: 2, label: null, room: 1 },
  { id: 3, label: 'a', room: 1 },
  { id: 4, label: 'c', room: 1 },
];
const ROOMS = [
  { id: 1, name: 'west' },
  { id: 2, name: 'east' },
];

/** Ascending. The values of an inner list are equal. SQLite has neither long decimals nor microseconds. */
const valuesOn = (driver) => ({
  amount: [-2147483, -1, 0, 1, 2, 10],
  score: [-3, 0, 7, null],
  word: [
    '',
    ' a',
    '"',
    "'",
    "') or 1=1 -- ",
    '007',
    '1e3',
    '7',
    '?',
    '??',
    'NULL',
    "X'00'",
    '\\',
    '\\?',
    'é',
    '😀',
    null,
  ],
  folded: [['a', 'A'], ['ab', 'AB', 'aB'], ['b', 'B'], null],
  essay: [...(isMysqlFamily(driver) ? ['a\0b'] : []), 'a\nb', `${'long '.repeat(40)}a`, `${'long '.repeat(40)}b`],
  price:
    driver === 'sqlite'
      ? ['-0.1', '0', '0.1', '9.99', '10', null]
      : ['-0.1', '0', '9.99', '10', '12345678901234567890.0000000001', '12345678901234567890.0000000002', null],
  single: [-0.1, 1e-30, 0.1, 0.1000001, 1.1, 16777216, 3e38],
  double: [-1e300, 1.2345678901234568e-15, 0.3, 0.1 + 0.2, 1 / 3, 123456789012345680, 1e300, null],
  flag: [false, true, null],
  size: ['large', 'medium', 'small'],
  urgency: ['low', 'normal', 'high'],
  token: ['0', '1', '9', 'a', 'f'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`),
  big: ['-9223372036854775808', '9007199254740992', '9007199254740993', '9007199254740994', '9223372036854775807'],
  moment:
    driver === 'sqlite'
      ? [-1, 1709208000000, 1709208000001, 1709208000002, null]
      : [
          '1969-12-31 23:59:59.999999',
          ...['000000', '000001', '000002'].map((us) => `2024-02-29 12:00:00.${us}`),
          null,
        ],
  day: ['1000-01-01', '2024-02-29', '9999-12-31'],
  clock: ['00:00:00', '09:30:00', '23:59:59'],
  bytes: [...['', '00', '0000', '27', '31', 'ff'].map((hex) => Buffer.from(hex, 'hex')), null],
  extra: [-1, 2, 10].map((rank) => JSON.stringify({ rank, at: new Date(Date.UTC(2024, 0, 9, 0, 0, 0, rank)) })),
  shelf_id: [1, 2, 3, 4, null],
});

const CASE_BLIND = {
  sqlite: ['text collate nocase'],
  postgresql: [
    'text collate blind',
    `create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
  ],
  mariadb: ['varchar(20) character set latin1 collate latin1_general_ci'],
  mysql: ['varchar(20) character set latin1 collate latin1_general_ci'],
};

const ROWS = 36;
const PICKS = await fc.sample(fc.noBias(fc.nat()), { seed: 5, numRuns: ROWS * Object.keys(valuesOn('sqlite')).length });

/** Each row's stored values, and its rank under each sort, or `null`. Every sixth row is another tenant's. */
export function specimensOn(driver) {
  const columns = Object.entries(valuesOn(driver));
  const picks = [...PICKS];
  return Array.from({ length: ROWS }, (_, position) => {
    const stored = { id: position + 1, tenant: position % 6 === 5 ? 2 : 1 };
    const ranks = { id: stored.id };
    for (const [name, values] of columns) {
      const rank = picks.pop() % values.length;
      const equals = [values[rank]].flat();
      stored[name] = equals[position % equals.length];
      ranks[name] = stored[name] === null ? null : rank;
    }
    const shelf = SHELVES.find(({ id }) => id === stored.shelf_id);
    Object.assign(ranks, {
      shelf: ranks.shelf_id,
      'shelf.label': shelf?.label ?? null,
      'shelf.room.name': ROOMS.find(({ id }) => id === shelf?.room)?.name ?? null,
      'extra.rank': ranks.extra,
      'extra.at': ranks.extra,
      half: ranks.amount,
      scoreOrFirst: ranks.score,
      third: ranks.amount,
      distance: stored.score === null ? null : Math.abs(stored.score - 2),
      asked: stored.word === null ? null : Number(stored.word === '?'),
      noteCount: stored.id % 3,
      ...Object.fromEntries(AS_EXPRESSIONS.map((name) => [`sql-${name}`, ranks[name]])),
    });
    return { stored, ranks };
  });
}

export async function seed(em, driver) {
  const [type, ...preparations] = CASE_BLIND[driver];
  for (const statement of preparations) await em.execute(statement);
  await em.execute('alter table specimen drop column folded');
  await em.execute(`alter table specimen add column folded ${type}`);
  await em.insertMany(Room, ROOMS);
  await em.insertMany(Shelf, SHELVES);
  for (const { stored } of specimensOn(driver)) {
    const names = Object.keys(stored).map((name) => em.getPlatform().quoteIdentifier(name));
    await em.execute(`insert into specimen (${names}) values (${names.map(() => '?')})`, Object.values(stored));
    for (let note = 0; note < stored.id % 3; note++) await em.insert(Note, { specimen: stored.id });
  }
}

const isSort = (name) => name !== 'shelf_id' && name !== 'extra';
const COLUMNS = Object.keys(valuesOn('sqlite')).filter(isSort);
/** As expressions, these have no type that siftscope knows of. */
const AS_EXPRESSIONS = [
  'word',
  'folded',
  'price',
  'single',
  'double',
  'flag',
  'token',
  'big',
  'moment',
  'day',
  'bytes',
];

export const SORTS = Object.keys(specimensOn('sqlite')[0].ranks).filter(isSort);

export class SpecimenQuery extends EntityQuery {
  static {
    this.entity(Specimen);
    this.baseScope(({ em }) => em.qb(Specimen, 's').where({ tenant: 1 }));
    this.filterBy('amount');
    this.sortBy('id', ...COLUMNS, 'extra.rank', 'extra.at', 'half', 'shelf', 'shelf.label', 'shelf.room.name');
    this.sortBy('score', { as: 'scoreOrFirst', nulls: 'first' });
    this.sortBy('third', () => 's.amount / 3.0');
    this.sortBy('distance', () => raw('abs(s.score - ?)', [2]));
    this.sortBy('asked', () => raw('s.word = ?', ['?']));
    this.sortBy('noteCount', () => 'select count(*) from note where note.specimen_id = s.id');
    for (const name of AS_EXPRESSIONS) {
      this.sortBy(`sql-${name}`, ({ em }) => em.getPlatform().quoteIdentifier(`s.${name}`));
    }
  }
}

/** The ids of tenant 1 in the order of `sort`, such as `'-word,score'`. */
export function idsInOrder(driver, sort) {
  const terms = sort.split(',').map((term) => [term.replace(/^-/, ''), term.startsWith('-') ? -1 : 1]);
  const compare = (one, other) => {
    for (const [name, sign] of [...terms, ['id', terms.at(-1)[1]]]) {
      const [mine, theirs] = [one[name], other[name]];
      if (mine === theirs) continue;
      if (mine === null || theirs === null) return (mine === null) === (name === 'scoreOrFirst') ? -1 : 1;
      return mine < theirs ? -sign : sign;
    }
    return 0;
  };
  const own = specimensOn(driver).filter(({ stored }) => stored.tenant === 1);
  return idsOf(own.map(({ ranks }) => ranks).sort(compare));
}
