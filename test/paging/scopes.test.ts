// Cursors over builders that an application has joined, grouped or ordered by itself.
import { raw, sql } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, idsInOrder, Note, SpecimenQuery, seed } from './support/specimens.js';
import { assertVisits } from './support/walks.js';

const test = onEachDatabase(entities, seed);

function shaped(em, shape, fixed = {}) {
  const Shaped = SpecimenQuery.define((query) => query.query(({ scope }) => shape(scope, em)));
  return (params = {}) => new Shaped({ ...fixed, ...params }, { em: em.fork() });
}

const SHAPES = {
  'a to-many join': (scope) => scope.leftJoin('s.notes', 'n'),
  'a loaded collection': (scope) => scope.select('*').leftJoinAndSelect('s.notes', 'n'),
  'a loaded to-one relation': (scope) => scope.select('*').leftJoinAndSelect('s.shelf', 'h'),
  distinct: (scope) => scope.select('*').distinct(),
  'a distinct to-many join': (scope) => scope.select('*').distinct().leftJoin('s.notes', 'n'),
  groups: (scope) => scope.leftJoin('s.notes', 'n').groupBy('s.id'),
  'few columns': (scope) => scope.select(['s.id', 's.amount']),
};

for (const [name, shape] of Object.entries(SHAPES)) {
  test(`declared sorts hold over ${name}`, async (t, em, driver) => {
    for (const sort of ['-word,flag', 'shelf.room.name,-moment', 'urgency,asked', 'half,-size']) {
      await assertVisits(t, shaped(em, shape, { sort }), idsInOrder(driver, sort));
    }
  });
}

test('a limit and an offset that a block sets bound the list', async (t, em, driver) => {
  const sort = '-word,flag';
  await assertVisits(
    t,
    shaped(em, (scope) => scope.limit(7, 2), { sort }),
    idsInOrder(driver, sort).slice(2, 9),
  );
});

test('an offset without a limit bounds a list that a block has ordered', async (t, em, driver) => {
  for (const shape of [(scope) => scope, SHAPES['a to-many join']]) {
    await assertVisits(
      t,
      shaped(em, (scope) => shape(scope).orderBy({ half: 'asc' }).offset(2)),
      idsInOrder(driver, 'half').slice(2),
    );
  }
});

const counted = (scope) => scope.leftJoin('s.notes', 'n').groupBy('s.id');
const shelved = (scope) => scope.leftJoin('s.shelf', 'h').orderBy({ 'h.label': 'desc nulls last' });

const ORDERS = [
  ['columns', '-amount,size', (scope) => scope.orderBy({ amount: -1 }).andOrderBy({ [raw('lower(s.size)')]: 'ASC' })],
  ['a place for NULLs', 'scoreOrFirst', (scope) => scope.orderBy({ score: 'ASC NULLS FIRST' })],
  ['a custom order', '-urgency', (scope) => scope.orderBy({ urgency: 'desc' })],
  ['a formula', 'half', (scope) => scope.orderBy({ half: 'asc' })],
  ['a foreign key', 'shelf', (scope) => scope.orderBy({ shelf: 'asc nulls last' })],
  ['a nested path', 'shelf.label', (scope) => scope.orderBy({ shelf: { label: 'asc nulls last' } })],
  ['an alias', '-shelf.label', shelved],
  ['an alias beside a to-many join', '-shelf.label', (scope) => shelved(scope).leftJoin('s.notes', 'n')],
  ['SQL with a value', 'asked', (scope) => scope.orderBy({ [raw('s.word = ?', ['?'])]: 'asc nulls last' })],
  ['an aggregate', '-noteCount', (scope) => counted(scope).orderBy({ [raw('count(n.id)')]: 'desc' })],
  [
    'the name of a selected aggregate',
    '-noteCount',
    (scope) =>
      counted(scope)
        .select(['s.*', raw('count(n.id)').as('total')])
        .orderBy({ total: 'desc' }),
  ],
  [
    'the name of a selected subquery',
    '-noteCount',
    (scope, em) => {
      const total = em
        .qb(Note, 'n')
        .count()
        .where({ specimen: sql.ref('s.id') });
      return scope.select(['s.*', total.as('total')]).orderBy({ total: 'desc' });
    },
  ],
  [
    'the name of a selected expression',
    '-third',
    (scope) => scope.select(['s.*', raw('s.amount + ? as more', [1])]).orderBy({ [raw('more')]: 'desc' }),
  ],
];

for (const [name, sort, shape] of ORDERS) {
  test(`a block's own order is followed: ${name}`, async (t, em, driver) => {
    await assertVisits(t, shaped(em, shape), idsInOrder(driver, sort));
  });
}

test(`a block's own order leaves NULLs where the database puts them`, async (t, em, driver) => {
  const expected = idsInOrder(driver, driver === 'postgresql' ? 'score' : 'scoreOrFirst');
  const byScore = (scope) => scope.orderBy({ score: 'asc' });
  await assertVisits(t, shaped(em, byScore), expected);
});

test('a loaded collection is whole on every page', async (t, em, driver) => {
  const sizes = (items) => items.map(({ notes }) => notes.count());
  const expected = idsInOrder(driver, 'score').map((id) => id % 3);
  await assertVisits(t, shaped(em, SHAPES['a loaded collection'], { sort: 'score' }), expected, sizes);
});

test('a halt keeps the scope and the page size', async (t, em, driver) => {
  const Halted = SpecimenQuery.define((query) => query.query((fork) => fork.halt(fork.scope)));
  const None = SpecimenQuery.define((query) => query.query((fork) => fork.none()));
  await assertVisits(t, (params) => new Halted(params, { em }), idsInOrder(driver, 'id'));
  await assertVisits(t, (params) => new None(params, { em }), []);
  t.is((await new Halted('perPage=2', { em }).cursorPage()).items.length, 2);
});

test('a sort by what json_extract gives is followed', async (t, em, driver) => {
  const at = driver === 'postgresql' ? `s.extra->>'at'` : `json_extract(s.extra, '$.at')`;
  const byJson = (scope) => scope.orderBy({ [raw(at)]: 'asc' });
  await assertVisits(t, shaped(em, byJson), idsInOrder(driver, 'extra.at'));
});

test('rows without one place in the order are refused', async (t, em) => {
  const refused = (shape, message) =>
    t.throwsAsync(shaped(em, shape)().cursorPage(), { instanceOf: DeclarationError, message });
  await refused((scope) => scope.leftJoin('s.notes', 'n').orderBy({ 'n.id': 'asc' }), /many values of 'n.id'/);
  await refused((scope) => scope.select('s.size').groupBy('s.size'), /need rows with a primary key; use page\(\)/);
});
