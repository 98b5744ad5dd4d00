// How MikroORM behaves without siftscope, as far as filters and sorts rely on it or work round it. If one of these
// fails after an upgrade, lib/entity needs another look.
import { defineEntity, p, QueryHelper, RawQueryFragment, raw } from '@mikro-orm/core';
import { conditionOf, expressionOf, globalFiltersOf } from '../../lib/builder/orm-internals.js';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { Author, Book, entities, Review, shelve, Tag } from './support/library.js';

const Size = defineEntity({ name: 'Size', embeddable: true, properties: { name: p.string() } });
const Cover = defineEntity({
  name: 'Cover',
  properties: {
    id: p.integer().primary(),
    size: () => p.embedded(Size).object(),
    twice: p.integer().formula((columns) => `${columns.id} * 2`),
  },
});

const test = onEachDatabase([...entities, Size, Cover], (em) => shelve(em), {
  filters: { configured: { cond: {}, default: false } },
});
const ids = async (builder) => idsOf(await builder.orderBy({ id: 'asc' }).execute());

test('a builder applies no global filter, and applyFilters reaches no relation', async (t, em) => {
  em.addFilter({ name: 'first', entity: [Book, Tag], cond: { id: 1 } });
  t.is((await ids(em.qb(Book))).length, 6);
  const tagged = em.qb(Book).where({ tags: { name: 'war' } });
  await tagged.applyFilters();
  t.deepEqual(await ids(tagged), [1]);
});

test('em.find hides a row for the sake of a required reference, and not of an optional one', async (t, em) => {
  em.addFilter({ name: 'first', entity: Author, cond: { id: 1 } });
  t.is((await em.find(Book, {})).length, 6);
  em.addFilter({ name: 'second', entity: Book, cond: { id: 2 } });
  t.deepEqual(idsOf(await em.find(Review, {})), [3]);
});

test('the filters of the configuration and of the entity manager can be seen synchronously', (t, em) => {
  const { getActiveFilters } = QueryHelper;
  em.addFilter({ name: 'added', cond: {} });
  const sources = globalFiltersOf(em, em.getMetadata(Book), QueryHelper);
  t.true('configured' in sources[0] && 'added' in sources[1]);
  t.is(QueryHelper.getActiveFilters, getActiveFilters);
});

test('a nested to-many condition repeats rows, and $ne drops NULLs', async (t, em) => {
  t.deepEqual(await ids(em.qb(Book).where({ reviews: { stars: { $gt: 0 } } })), [1, 1, 2, 3]);
  t.deepEqual(await ids(em.qb(Book).where({ note: { $ne: 'signed' } })), [3, 4, 5]);
});

test('a fragment in the state is read when a builder is compiled, also by a clone', async (t, em) => {
  const fragment = new RawQueryFragment('1 = 0', []);
  const builder = em.qb(Book);
  builder.state.cond = { [fragment]: [] };
  const clone = builder.clone();
  Object.assign(fragment, { sql: 'title = ? and pages = ?', params: ['Why?', 200] });
  t.deepEqual(await ids(clone), [5]);
});

test('a fragment among the values of another is written in its place', async (t, em) => {
  t.deepEqual(await ids(em.qb(Book).where({ [raw('? = ?', [raw('title'), 'Why?'])]: [] })), [5]);
});

test("a builder's conditions can be had as SQL, with the values apart", (t, em) => {
  const { sql, params } = conditionOf(em.qb(Book, 'b').where({ inPrint: true, title: '?' }), QueryHelper);
  t.deepEqual([sql.replace(/["`]/g, ''), params], ['b.in_print = ? and b.title = ?', [true, '?']]);
});

test('a property maps to its column, its formula or a path into JSON', (t, em, driver) => {
  const written = (name) => expressionOf(em.qb(Cover, 'c'), `c.${name}`);
  const inJson = em.getMetadata(Cover).properties.size.embeddedProps.name.name;
  t.is(written('id'), 'c.id');
  t.is(written('twice').sql.replace(/["`]/g, ''), 'c.id * 2');
  t.regex(written(inJson).sql, driver === 'postgresql' ? /->>'name'$/ : /^json_extract\(/);
});

test('each side of a many-to-many relation names its own columns in the pivot table', (t, em) => {
  const columns = ({ joinColumns, inverseJoinColumns }) => [...joinColumns, ...inverseJoinColumns];
  t.deepEqual(columns(em.getMetadata(Book).properties.tags), ['book_id', 'tag_id']);
  t.deepEqual(columns(em.getMetadata(Tag).properties.books), ['tag_id', 'book_id']);
});
