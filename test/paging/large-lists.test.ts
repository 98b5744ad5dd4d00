// page() writes other SQL for a deep page, for a common value and for a unique one. The rows must not tell.
import { defineEntity, p } from '@mikro-orm/core';
import orderBy from 'lodash/orderBy.js';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from './support/statements.js';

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

const test = onEachDatabase([Shelf, Box], async (em) => {
  await em.insertMany(Shelf, structuredClone(SHELVES));
  await em.insertMany(Box, structuredClone(BOXES));
});

const Boxes = EntityQuery.define(Box, (query) => {
  query.baseScope(() => ({ tenant: 1 }));
  query.filterBy('shelf.code', 'shelf.room');
  query.sortBy('weight', 'shelf.room');
  query.paginate({ perPage: 5 });
});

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
      const expected = sorted(BOXES.filter((box) => box.tenant === 1 && holds(box))).map(({ number }) => number);
      for (const page of [1, 450, Math.ceil(expected.length / 5) || 2, 5000]) {
        const params = `${filter}&sort=${sort}&page=${page}`;
        const { items, total } = await new Boxes(params, { em }).page({ plain: true });
        t.deepEqual(
          { numbers: items.map(({ number }) => number), total },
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
