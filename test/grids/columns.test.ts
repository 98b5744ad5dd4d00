// Columns whose types, collations or paths need more than the plain ones of requests.test.ts.
import { ArrayType, EntitySchema } from '@mikro-orm/sql';
import { agGridRows, muiGridRows } from 'siftscope/grids';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';

const id = { type: 'integer', primary: true };
const Tag = new EntitySchema({
  name: 'Tag',
  properties: { id, name: { type: 'string' }, post: { kind: 'm:1', entity: () => Post } },
});
const Post = new EntitySchema({
  name: 'Post',
  properties: {
    id,
    title: { type: 'string' },
    token: { type: 'uuid' },
    price: { type: 'decimal', precision: 6, scale: 2 },
    mood: { enum: true, items: ['calm', 'Loud'] },
    words: { type: new ArrayType(), nullable: true },
    sizes: { type: 'json', nullable: true },
    tags: { kind: '1:m', entity: () => Tag, mappedBy: 'post' },
  },
});
const tokenOf = (number) => `00000000-0000-4000-8000-00000000000${number}`;

const test = onEachDatabase([Post, Tag], async (em, driver) => {
  // The usual collation there takes `é` for `e`, and a space for nothing.
  if (isMysqlFamily(driver)) await em.execute('alter table post modify title varchar(20) character set latin1');
  const rows = ['Cafe', 'café', 'cafe ', ' '].map((title, at) => ({
    id: at + 1,
    title,
    token: tokenOf(at + 1),
    price: `${at}.50`,
    mood: at === 0 ? 'Loud' : 'calm',
    words: [['a,b', 'Sea'], ['sea', '[]'], [], null][at],
    sizes: [[], [1, 2], null, [12]][at],
  }));
  await em.insertMany(Post, rows);
  // Another writer's JSON may have white space.
  await em.execute(`update post set sizes = '[ ]' where id = 1`);
  await em.insertMany(Tag, [
    { id: 1, name: 'Sea', post: 1 },
    { id: 2, name: 'sun', post: 1 },
    { id: 3, name: 'sun', post: 2 },
  ]);
});

const Posts = EntityQuery.define(Post, (query) => {
  query.filterBy('title', 'token', 'price', 'mood', 'tags.name', 'words', 'sizes');
  query.filterBy(field.count('tagCount', 'tags'));
});

test('AG Grid filters each of them', async (t, em) => {
  for (const [column, filterType, type, filter, expected] of [
    ['title', 'text', 'equals', 'CAFE', [1]],
    ['title', 'text', 'equals', 'CAFÉ', [2]],
    ['title', 'text', 'blank', null, [4]],
    ['token', 'text', 'equals', tokenOf(2), [2]],
    ['price', 'number', 'lessThan', 1.505, [1, 2]],
    ['mood', 'text', 'equals', 'loud', [1]],
    ['tags.name', 'text', 'equals', 'SEA', [1]],
    ['tags.name', 'text', 'notEqual', 'SEA', [2, 3, 4]],
    ['tags.name', 'text', 'blank', null, [3, 4]],
    ['tagCount', 'number', 'greaterThan', 0.5, [1, 2]],
  ]) {
    const { rowData } = await agGridRows(Posts, { filterModel: { [column]: { filterType, type, filter } } }, { em });
    t.deepEqual(
      rowData.map((row) => row.id),
      expected,
      `${column} ${type} ${filter}`,
    );
  }
});

test('MUI X Data Grid filters each of them', async (t, em) => {
  for (const [column, operator, value, expected] of [
    ['title', 'equals', 'CAFE ', [1, 2]],
    ['title', 'isEmpty', null, []],
    ['token', 'isAnyOf', [tokenOf(2), tokenOf(3)], [2, 3]],
    ['price', '!=', '1.5', [1, 3, 4]],
    ['mood', 'isAnyOf', [{ value: 'Loud', label: 'Noisy' }], [1]],
    ['mood', 'not', 'Loud', [2, 3, 4]],
    // A multiSelect column, as gridMultiSelectOperators of @mui/x-data-grid-pro 9 filters it.
    ['words', 'isEmpty', null, [3, 4]],
    ['words', 'isNotEmpty', null, [1, 2]],
    ['words', 'contains', ['Sea'], [1]],
    ['words', 'contains', ['a,b', { value: 'sea', label: 'Sea' }], [1, 2]],
    ['words', 'contains', [], [1, 2, 3, 4]],
    ['words', 'doesNotContain', ['a', 'sea'], [1, 3, 4]],
    ['sizes', 'isEmpty', null, [1, 3]],
    ['sizes', 'contains', [1, 3], [2]],
    ['sizes', 'doesNotContain', [1, 12], [1, 3]],
    ['tags.name', 'isEmpty', null, [3, 4]],
    ['tags.name', 'contains', ['Sea', 'moon'], [1]],
    ['tags.name', 'doesNotContain', ['Sea', 'moon'], [2, 3, 4]],
    ['tagCount', 'isAnyOf', ['0', '2'], [1, 3, 4]],
  ]) {
    const { rows } = await muiGridRows(Posts, { filterModel: { items: [{ field: column, operator, value }] } }, { em });
    t.deepEqual(
      rows.map((row) => row.id),
      expected,
      `${column} ${operator} ${value}`,
    );
  }
});

test('two items on a multiSelect column may each find another member of a collection', async (t, em) => {
  const items = ['Sea', 'sun'].map((name) => ({ field: 'tags.name', operator: 'contains', value: [name] }));
  t.like(await muiGridRows(Posts, { filterModel: { items } }, { em }), { rows: [{ id: 1 }], rowCount: 1 });
});
