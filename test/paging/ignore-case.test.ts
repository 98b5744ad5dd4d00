import { defineEntity, p } from '@mikro-orm/core';
import chunk from 'lodash/chunk.js';
import sortBy from 'lodash/sortBy.js';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { adviseIndexes, EntityQuery, field } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase, openDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const Shelf = defineEntity({
  name: 'CasedShelf',
  properties: { code: p.string().primary(), shop: p.integer(), words: () => p.oneToMany(Word).mappedBy('shelf') },
});
const Word = defineEntity({
  name: 'CasedWord',
  properties: {
    id: p.integer().primary(),
    shop: p.integer(),
    name: p.string(),
    note: p.text().nullable(),
    shelf: () => p.manyToOne(Shelf).nullable().createForeignKeyConstraint(false),
  },
});

const NAMES = ['b', 'A', 'C', 'a', 'B', 'c', 'AB', 'aa'];
const CODES = ['x', 'X', 'Y', 'w'];
const WORDS = NAMES.map((name, at) => ({
  id: at + 1,
  shop: 1,
  name,
  note: at % 3 ? name : null,
  shelf: CODES[at % 5] ?? null,
}));

const test = onEachDatabase([Shelf, Word], async (em, driver) => {
  // The default collation would ignore case by itself.
  for (const table of isMysqlFamily(driver) ? ['cased_word', 'cased_shelf'] : []) {
    await em.execute(`alter table ${table} convert to character set utf8mb4 collate utf8mb4_bin`);
  }
  await em.insertMany(
    Shelf,
    CODES.map((code) => ({ code, shop: 1 })),
  );
  const many = Array.from({ length: 4000 }, (_, at) => ({
    id: 100 + at,
    shop: at % 3 ? 3 : 2,
    name: `${'nN'[at % 2]}${(at * 7919) % 2500}`,
    note: null,
    shelf: null,
  }));
  for (const some of chunk([...WORDS, ...many], 1000)) await em.insertMany(Word, some);
});

const Words = EntityQuery.define(Word, (query) => {
  query.tenant('shop');
  query.sortBy('name', 'note', 'shelf.code', { ignoreCase: true, nulls: 'highest' });
  query.sortBy(
    field.sql('computed', 'text', (column) => column('name')),
    { ignoreCase: true },
  );
  query.sortBy('name', { as: 'exact' });
  query.selectBy('shop');
  query.queryBy('joined', ({ scope }) => scope.leftJoin('shelf', 's').leftJoin('s.words', 'w'));
  query.queryBy('grouped', ({ scope }) => scope.groupBy('id'));
});

async function walk(ask, options) {
  const items = [];
  for (let after = ''; after !== null; ) {
    const page = await ask({ after, perPage: 3 }).cursorPage(options);
    items.push(...page.items);
    after = page.nextCursor;
  }
  return items;
}

for (const [sort, property] of Object.entries({
  name: 'name',
  note: 'note',
  'shelf.code': 'shelf',
  computed: 'name',
})) {
  test(`sort=${sort} ignores case in pages, cursors and streams`, async (t, em) => {
    const ascending = sortBy(WORDS, (word) => word[property]?.toLowerCase() ?? '~').map(({ id }) => id);
    for (const params of [
      { sort },
      { sort: `-${sort}` },
      { sort, joined: 1 },
      ...(sort === 'name' ? [{ sort, grouped: 1 }] : []),
    ]) {
      const ask = (more) => new Words({ ...params, ...more }, { em: em.fork(), shop: 1 });
      const lists = [
        (await ask().page()).items,
        await walk(ask, { sparse: true }),
        await Array.fromAsync(ask().stream({ batchSize: 3 })),
      ];
      const expected = params.sort === sort ? ascending : ascending.toReversed();
      for (const items of lists)
        t.deepEqual(
          items.map(({ id }) => id),
          expected,
          JSON.stringify(params),
        );
    }
  });
}

test('primary keys that differ only in case each come once', async (t, em) => {
  const Shelves = EntityQuery.define(Shelf, (query) => query.sortBy('code', { ignoreCase: true }));
  const rows = await Array.fromAsync(new Shelves('sort=code', { em }).stream({ batchSize: 1 }));
  t.deepEqual(
    rows.map(({ code }) => code.toLowerCase()),
    ['w', 'x', 'x', 'y'],
  );
});

test.on((driver) => driver === 'sqlite')(
  'ignoreCase is described, binds its cursors, and needs a text',
  async (t, em) => {
    const ask = (params) => new Words(params, { em, shop: 1 });
    t.regex(
      ask('')
        .describe()
        .find(({ name }) => name === 'sort').description,
      /name: Case is ignored/,
    );
    const { nextCursor } = await ask('sort=exact&perPage=2').cursorPage();
    await t.throwsAsync(ask({ sort: 'name', after: nextCursor }).cursorPage(), { instanceOf: InvalidParamsError });

    const using =
      (...args) =>
      async () =>
        new (EntityQuery.define(Word, (query) => query.sortBy(...args)))('', { em }).page();
    await t.throwsAsync(using('shop', { ignoreCase: true }), {
      instanceOf: DeclarationError,
      message: /drop ignoreCase/,
    });
    await t.throwsAsync(
      using('own', () => 'name', { ignoreCase: true }),
      { instanceOf: DeclarationError, message: /write lower/ },
    );
  },
);

/** How each planner shows a sort that no index gives. */
const SORTS = { sqlite: /TEMP B-TREE/, postgresql: /Sort/, mariadb: /filesort/, mysql: /filesort|Sort/ };

async function checkAdvice(t, em, driver, entity) {
  const Sorted = EntityQuery.define(entity, (query) => {
    query.tenant('shop');
    query.sortBy('name', { ignoreCase: true });
  });
  const attributes = { em, shop: 2 };
  const ask = (params) => new Sorted({ sort: '-name', ...params }, attributes);
  async function plans() {
    await em.execute(isMysqlFamily(driver) ? 'analyze table cased_word' : 'analyze cased_word');
    const { nextCursor } = await ask({ perPage: 500 }).cursorPage({ plain: true });
    const statements = await statementsOf(em, async () => {
      await ask().page({ total: false });
      await ask({ after: nextCursor }).cursorPage();
    });
    const explain = driver === 'sqlite' ? 'explain query plan' : 'explain';
    return Promise.all(
      statements.map(async (one) => JSON.stringify(await em.getConnection().execute(`${explain} ${one}`))),
    );
  }

  for (const plan of await plans()) t.regex(plan, SORTS[driver]);
  const advice = (await adviseIndexes(Sorted, { attributes })).filter(({ reason }) => reason.includes('sort=name'));
  t.is(advice.length, 1);
  const [, name] = /index .(\w+)/.exec(advice[0].sql);
  await em.execute(advice[0].sql);
  t.teardown(() => em.execute(`drop index ${name}${isMysqlFamily(driver) ? ' on cased_word' : ''}`));
  const after = await plans();
  for (const plan of after) t.true(plan.includes(name) && !SORTS[driver].test(plan), plan);
  // MariaDB shows a seek only when it runs the statement.
  if (driver !== 'mariadb') t.regex(after[1], /(USING INDEX|Index Cond|range scan)[^"]*</);
  t.deepEqual(
    (await adviseIndexes(Sorted, { attributes })).filter(({ reason }) => reason.includes('sort=name')),
    [],
  );
}

test.on((driver) => driver !== 'mariadb')(
  'the planner reads pages in the order of the advised index',
  (t, em, driver) => checkAdvice(t, em, driver, Word),
);

test.on((driver) => driver === 'mariadb')('no index is advised for an expression', async (t, em) => {
  const advice = await adviseIndexes(Words, { attributes: { em, shop: 2 } });
  t.deepEqual(
    advice.filter(({ reason }) => /sort=(name|exact)/.test(reason)).map(({ reason }) => reason.includes('sort=name')),
    [false],
  );
});

test.on(isMysqlFamily)('a declared collation that ignores case needs only a plain index', async (t, em, driver) => {
  const columnType = 'varchar(255) collate utf8mb4_general_ci';
  const properties = { id: p.integer().primary(), shop: p.integer(), name: p.string().columnType(columnType) };
  const Declared = defineEntity({ name: 'CasedWord', properties });
  const { orm, drop } = await openDatabase(driver, [Declared]);
  t.teardown(drop);
  const own = orm.em.fork();
  await own.insertMany(Declared, await em.execute('select id, shop, name from cased_word'));
  await checkAdvice(t, own, driver, Declared);
});
