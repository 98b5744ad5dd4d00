import { serialize, wrap } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { Book, BookQuery, entities, seed } from '../support/library.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const METHODS = ['page', 'cursorPage'];
const ALL = 'author.country,cover,tags,reviews';
const loaded = (items, relation) => items.map((item) => idsOf(item[relation].getItems()));

test('each kind of relation is loaded, and only when asked for', async (t, em) => {
  for (const method of METHODS) {
    const [bare] = (await new BookQuery({}, { em: em.fork() })[method]()).items;
    t.deepEqual([wrap(bare.author).isInitialized(), bare.tags.isInitialized()], [false, false]);

    const { items, meta } = await new BookQuery({ include: ALL }, { em: em.fork() })[method]();
    t.deepEqual(meta.include, ALL.split(','));
    t.like(items, [{ author: { name: 'ann' }, cover: null }, { cover: { colour: 'red' } }]);
    t.true(wrap(items[0].author.country).isInitialized());
    t.deepEqual(loaded(items, 'tags'), [[1, 2, 4], [1], [2], [], []]);
    t.deepEqual(loaded(items, 'reviews'), [[1, 2, 4], [], [5], [], []]);
  }
});

test('JSON has what was included', async (t, em) => {
  const { items } = await new BookQuery('include=author,tags&year=2001&genre=poetry', { em }).cursorPage();
  t.like(JSON.parse(JSON.stringify(items)), [{ author: { name: 'bob' }, tags: [{ name: 'old' }] }]);
});

test('an undeclared relation, or one hidden from the caller, is refused', async (t, em) => {
  const Staff = BookQuery.define((query) => query.includeBy('author.books', { as: 'shelf', if: ({ staff }) => staff }));
  for (const include of ['author.books', 'shelf', '*', 'genre', 'tags:ref']) {
    const refusal = { instanceOf: InvalidParamsError, message: /^include has the unknown relation/ };
    await t.throwsAsync(new Staff({ include }, { em, staff: false }).page(), refusal);
  }
  const { items } = await new Staff('include=shelf', { em, staff: true }).page();
  t.deepEqual(idsOf(items[0].author.books.getItems()), [1, 2]);
});

test('only relations can be declared', async (t, em) => {
  const Wrong = BookQuery.define((query) => query.includeBy('genre'));
  await t.throwsAsync(new Wrong({}, { em }).page(), {
    instanceOf: DeclarationError,
    message: /'genre' is no relation/,
  });
});

test('the number of statements does not grow with the page', async (t, em) => {
  const countFor = async (perPage) => {
    const query = new BookQuery({ include: 'author,cover,tags,reviews', perPage }, { em: em.fork() });
    return (await statementsOf(em, () => query.cursorPage())).length;
  };
  t.deepEqual([await countFor(1), await countFor(5)], [5, 5]);
});

test('a filter on a relation trims nothing, and the page size counts roots', async (t, em) => {
  const params = 'include=tags,reviews&tags.name=old&reviews.stars=5&perPage=2';
  const { items, total } = await new BookQuery(params, { em }).page();
  t.deepEqual([idsOf(items), total], [[1, 3], 2]);
  t.deepEqual(loaded(items, 'tags'), [[1, 2, 4], [2]]);
  t.deepEqual(loaded(items, 'reviews'), [[1, 2, 4], [5]]);
});

test(`nor does a block's own join`, async (t, em) => {
  const Joined = BookQuery.define((query) => query.query(() => ({ tags: { name: 'old' } })));
  const { items } = await new Joined('include=tags', { em }).cursorPage();
  t.deepEqual(loaded(items, 'tags'), [[1, 2, 4], [2]]);
});

test('global filters hide included rows, unless the class turns them off', async (t, em) => {
  const Unfiltered = BookQuery.define((query) => query.configure({ globalFilters: { kept: false } }));
  const seen = async (queryClass) => {
    const { items } = await new queryClass('include=author,tags,reviews', { em: em.fork() }).page({ plain: true });
    return [items[3].author?.name, idsOf(items[3].tags), idsOf(items[0].reviews)];
  };
  t.deepEqual(await seen(BookQuery), [undefined, [], [1, 2, 4]]);
  t.deepEqual(await seen(Unfiltered), ['cy', [3], [1, 2, 3, 4]]);
});

test(`filters of the request's own entity manager hold too`, async (t, em) => {
  em.addFilter({ name: 'good', entity: ['Review'], cond: async ({ least }) => ({ stars: { $gte: least } }) });
  em.setFilterParams('good', { least: 3 });
  const query = new BookQuery('include=reviews&reviews.stars_gt=0', { em });
  t.deepEqual(loaded((await query.cursorPage()).items, 'reviews'), [[1, 2], [5]]);
  t.deepEqual(loaded(await Array.fromAsync(query), 'reviews'), [[1, 2], [5]]);
});

test('a reference to a hidden row keeps its key, and including it changes nothing in the database', async (t, em) => {
  t.is((await new BookQuery({}, { em }).page({ plain: true })).items[3].author, 3);
  t.is((await new BookQuery({ include: ALL }, { em }).page()).items[3].author, null);
  // None, except on MikroORM 7.0, which rewrites a one-to-one key after any find if two ORMs share the entities.
  const control = em.fork();
  await control.find(Book, { tenant: 1 }, { filters: false });
  t.deepEqual(await statementsOf(em, () => em.flush()), await statementsOf(control, () => control.flush()));
});

test('relations are loaded under disableIdentityMap too', async (t, em) => {
  em.config.set('disableIdentityMap', true);
  t.teardown(() => em.config.set('disableIdentityMap', false));
  const { items } = await new BookQuery({ include: ALL }, { em }).page();
  t.like(items[1], { author: { name: 'ann' }, cover: { colour: 'red' } });
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('the items are those that em.find gives', async (t, em) => {
  const populate = ALL.split(',');
  const found = await em.fork().find(Book, { tenant: 1 }, { populate, orderBy: { id: 'asc' } });
  const { items } = await new BookQuery({ include: ALL }, { em }).page();
  t.deepEqual(serialize(items, { populate }), serialize(found, { populate }));
});
