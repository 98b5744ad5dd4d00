// page() writes other SQL for a deep page, for a common value and for a unique one. The rows must not tell.
import { defineEntity, LockMode, p } from '@mikro-orm/core';
import orderBy from 'lodash/orderBy.js';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const Shelf = defineEntity({
  name: 'Shelf',
  filters: { kept: { cond: { deleted: false }, default: true } },
  properties: { id: p.integer().primary(), code: p.string().unique(), room: p.string(), deleted: p.boolean() },
});

const Box = defineEntity({
  name: 'Box',
  properties: {
    tenant: p.integer().primary(),
    number: p.integer().primary(),
    weight: p.integer().nullable(),
    shelf: () => p.manyToOne(Shelf).nullable(),
    moves: () => p.oneToMany(Move).mappedBy('box'),
  },
});

const Move = defineEntity({
  name: 'Move',
  properties: {
    id: p.integer().primary(),
    day: p.integer(),
    box: () => p.manyToOne(Box),
    shelf: () => p.manyToOne(Shelf),
  },
});

const SHELVES = ['attic', 'attic', 'cellar', 'attic'].map((room, at) => ({
  id: at + 1,
  code: `s${at + 1}`,
  room,
  deleted: at === 3,
}));
const BOXES = range(8000).map((at) => ({
  tenant: at % 4 === 0 ? 2 : 1,
  number: at,
  weight: at % 11 === 0 ? null : (at * 7) % 13,
  shelf: at % 500 === 1 ? 3 : [1, 1, 2, 2, 1, 4, null][at % 7],
}));

// Three to a box, and often two of them to the same shelf.
const MOVES = range(300).map((at) => {
  const { tenant, number } = BOXES[Math.floor(at / 3)];
  return { id: at + 1, day: at % 3, box: [tenant, number], shelf: [1, 1, 2, 4, 2, 3, 4][at % 7] };
});

const test = onEachDatabase([Shelf, Box, Move], async (em) => {
  await em.insertMany(Shelf, structuredClone(SHELVES));
  await em.insertMany(Box, structuredClone(BOXES));
  await em.insertMany(Move, structuredClone(MOVES));
});

const Boxes = EntityQuery.define(Box, (query) => {
  query.baseScope(() => ({ tenant: 1 }));
  query.filterBy('shelf.code', 'shelf.room');
  query.sortBy('weight', 'shelf.room');
  query.paginate({ perPage: 5 });
});

const numbersOf = (boxes) => boxes.map(({ number }) => number);
const shelfOf = (box) => SHELVES.find(({ id, deleted }) => id === box.shelf && !deleted);
const FILTERS = {
  '': () => true,
  'shelf.room=attic': (box) => shelfOf(box)?.room === 'attic',
  'shelf.room=cellar': (box) => shelfOf(box)?.room === 'cellar',
  'shelf.room_not_eq=cellar': (box) => shelfOf(box)?.room !== 'cellar',
  'shelf.code=s1': (box) => box.shelf === 1,
  'shelf.code_not_eq=s1': (box) => box.shelf !== 1,
  'shelf.code=s1&shelf.code=s3': (box) => [1, 3].includes(box.shelf),
  'filter[or][shelf.code]=s3&filter[or][shelf.room]=attic': (box) => shelfOf(box) !== undefined,
  'shelf.code=s4': () => false,
  'shelf.code_not_eq=s4': () => true,
  'shelf.code_not_eq=nowhere': () => true,
};
const descending = (valueIn) => (boxes) => orderBy(boxes, [valueIn, 'number'], ['desc', 'desc']);
const SORTS = {
  '': (boxes) => boxes,
  '-weight': descending((box) => box.weight ?? -1),
  '-shelf.room': descending((box) => shelfOf(box)?.room ?? ''),
};

test('each filter and sort gives the right rows and total at each depth', async (t, em) => {
  for (const [filter, holds] of Object.entries(FILTERS)) {
    for (const [sort, sorted] of Object.entries(SORTS)) {
      const expected = numbersOf(sorted(BOXES.filter((box) => box.tenant === 1 && holds(box))));
      for (const page of [1, 450, Math.ceil(expected.length / 5) || 2, 5000]) {
        const params = `${filter}&sort=${sort}&page=${page}`;
        const { items, total } = await new Boxes(params, { em }).page({ plain: true });
        t.deepEqual(
          { numbers: numbersOf(items), total },
          { numbers: expected.slice(5 * (page - 1), 5 * page), total: expected.length },
          params,
        );
      }
    }
  }
});

test('a deep page skips keys, not whole rows', async (t, em) => {
  const offsetIn = async (page) =>
    (await statementsOf(em, () => new Boxes({ page }, { em }).page())).find((sql) => sql.includes('offset'));
  t.regex(await offsetIn(450), /offset 2245\)/);
  t.regex(await offsetIn(2), /offset 5$/);
});

test('a last page that tells the total is not counted, where the count would have to wait', async (t, em) => {
  const statements = await em.transactional((inner) =>
    statementsOf(inner, async () => t.is((await new Boxes('perPage=700&page=9', { em: inner }).page()).total, 6000)),
  );
  t.is(statements.length, 1);
});

test('a unique value behind a to-many relation is counted right, alone or not, and in either sense', async (t, em) => {
  const Unscoped = EntityQuery.define(Box, (query) => query.filterBy('weight', 'moves.shelf.code', 'moves.day'));
  const Scoped = Unscoped.define((query) => query.baseScope(() => ({ tenant: 1 })));
  const wasOn = (box, shelf, day?) =>
    MOVES.some((move) => move.box[1] === box.number && move.shelf === shelf && move.day === (day ?? move.day));
  const cases = {
    'moves.shelf.code=s1': (box) => wasOn(box, 1),
    'moves.shelf.code_not_eq=s1': (box) => !wasOn(box, 1),
    'moves.shelf.code=s1&weight_gt=5': (box) => wasOn(box, 1) && box.weight > 5,
    'moves.shelf.code_not_eq=s1&weight_gt=5': (box) => !wasOn(box, 1) && box.weight > 5,
    'moves.shelf.code=s1&moves.day=2': (box) => wasOn(box, 1, 2),
    'moves.shelf.code=s1&moves.shelf.code_not_eq=s2': (box) => wasOn(box, 1) && !wasOn(box, 2),
    'filter[or][moves.shelf.code]=s1&filter[or][weight]=3': (box) => wasOn(box, 1) || box.weight === 3,
    'filter[not][moves.shelf.code]=s1': (box) => !wasOn(box, 1),
    'moves.shelf.code=s4': () => false,
    'moves.shelf.code_not_eq=s4': () => true,
  };
  for (const [params, holds] of Object.entries(cases)) {
    for (const queryClass of [Unscoped, Scoped]) {
      const expected = orderBy(BOXES, 'tenant').filter(
        (box) => (queryClass === Unscoped || box.tenant === 1) && holds(box),
      );
      const { items, total } = await new queryClass(params, { em }).page({ plain: true });
      t.deepEqual([numbersOf(items), total], [numbersOf(expected.slice(0, 20)), expected.length], params);
    }
  }
});

test('a deep page that skips a locked row is still full', async (t, em, driver) => {
  const Queue = Boxes.define((query) =>
    query.query(({ scope }) => scope.setLockMode(LockMode.PESSIMISTIC_PARTIAL_WRITE)),
  );
  const page = (manager) => new Queue('page=450', { em: manager }).page({ plain: true });
  const expected = numbersOf(BOXES.filter(({ tenant }) => tenant === 1).slice(2245, 2251));
  await em.transactional(async (holder) => {
    // SQLite has one connection, and no locks on rows.
    if (driver === 'sqlite') return t.deepEqual(numbersOf((await page(holder)).items), expected.slice(0, 5));
    await holder.execute('select 1 from box where tenant = 1 and number = ? for update', [expected[0]]);
    const other = em.fork({ disableContextResolution: true });
    t.deepEqual(numbersOf((await other.transactional(page, { propagation: 'requires_new' })).items), expected.slice(1));
  });
});
