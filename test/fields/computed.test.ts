// Computed fields, against plain SQL that joins and groups where the library writes subqueries.
import { sql } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';
import { entities, idsOf, Post, queryOf, seed, Writer } from './support/blog.js';

const test = onEachDatabase(entities, seed);

const REMARKS = 'left join post p on p.writer_id = w.id left join remark r on r.post_id = p.id and not r.spam';
const TOPICS = `left join (select distinct p.writer_id, t.id, t.weight from post p join post_topics pt on pt.post_id = p.id
  join topic t on t.id = pt.topic_id) t on t.writer_id = w.id`;

/** Each with the SQL of its value, the joins of that SQL, and a number to compare it with. */
const FIELDS = [
  [field.count('postCount', 'posts'), 'count(p.id)', 'left join post p on p.writer_id = w.id', 3],
  [field.count('remarkCount', 'posts.remarks'), 'count(r.id)', REMARKS, 10],
  [field.count('rated', 'posts.remarks.stars'), 'count(r.stars)', REMARKS, 9],
  [
    field.count('praise', 'posts.remarks', { where: { stars: { $gte: 3 } } }),
    'count(case when r.stars >= 3 then 1 end)',
    REMARKS,
    3,
  ],
  [field.sum('stars', 'posts.remarks.stars'), 'coalesce(sum(r.stars), 0)', REMARKS, 18],
  [field.min('worst', 'posts.remarks.stars'), 'min(r.stars)', REMARKS, 0],
  [field.avg('usual', 'posts.remarks.stars'), 'avg(r.stars * 1.00000000)', REMARKS, 1.9],
  [field.count('topicCount', 'posts.topics'), 'count(t.id)', TOPICS, 2],
  [field.sum('weight', 'posts.topics.weight'), 'coalesce(sum(t.weight), 0)', TOPICS, 60],
  [field.avg('meanWeight', 'posts.topics.weight'), 'avg(t.weight * 1.00000000)', TOPICS, 20],
  [
    field.sql('size', 'integer', (column) => sql`length(${column('place.town')}) + ${1}`),
    'max(length(w.place_town)) + 1',
    '',
    4,
  ],
];

const Writers = queryOf(Writer, (query) => {
  for (const method of ['filterBy', 'sortBy', 'selectBy', 'facetBy'])
    query[method](...FIELDS.map(([computed]) => computed));
});

async function walked(Query, em, params) {
  const ids = [];
  for (let after = ''; after !== null; ) {
    const page = await new Query(`${params}&perPage=1&after=${after}`, { em }).cursorPage();
    ids.push(...idsOf(page.items));
    after = page.nextCursor;
  }
  return ids;
}

for (const [{ name }, value, joins, bound] of FIELDS) {
  test(`${name} filters, sorts, pages, facets and selects as SQL does`, async (t, em) => {
    const table = `(select w.id, ${value} as v from writer w ${joins} group by w.id) x`;
    const bySql = async (rest) => idsOf(await em.execute(`select id from ${table} ${rest}`));
    const listed = async (params) => idsOf((await new Writers(params, { em }).page()).items);
    t.deepEqual(await listed(`${name}_gt=${bound}`), await bySql(`where v > ${bound} order by id`));
    t.deepEqual(
      await listed(`filter[not][${name}_gt]=${bound}`),
      await bySql(`where v is null or v <= ${bound} order by id`),
    );

    const { total } = await new Writers(`${name}_gt=${bound}&perPage=1`, { em }).page();
    t.is(total, (await bySql(`where v > ${bound}`)).length);

    const sorted = await bySql('order by v is null, v desc, id desc');
    t.deepEqual(await listed(`sort=-${name}`), sorted);
    t.deepEqual(await walked(Writers, em, `sort=-${name}`), sorted);
    t.deepEqual(idsOf(await Array.fromAsync(new Writers(`sort=-${name}`, { em }).stream({ batchSize: 2 }))), sorted);
    t.deepEqual(idsOf(await new Writers(`sort=-${name}`, { em }).resolvedScope('paginated').getResultList()), sorted);

    const rounded = (number) => (number === null ? null : Number(Number(number).toFixed(6)));
    const values = (await em.execute(`select v from ${table} order by id`)).map(({ v }) => rounded(v));
    const { items } = await new Writers(`fields=${name}`, { em }).page({ sparse: true });
    t.deepEqual(
      items.map((item) => rounded(item[name])),
      values,
    );
    const facet = (await new Writers('', { em }).facets())[name];
    t.deepEqual(facet.flatMap((one) => Array(one.count).fill(rounded(one.value))).sort(), values.toSorted());
  });
}

test('two aggregates do not multiply each other, and one that is not used costs nothing', async (t, em) => {
  const Posts = queryOf(Post, (query) => {
    query.selectBy(field.count('remarkCount', 'remarks'), field.count('topicCount', 'topics'));
    query.sortBy('title', field.count('remarkCount', 'remarks'));
  });
  const expected = await em.execute(`select id, (select count(*) from remark where post_id = p.id and not spam) as a,
    (select count(*) from post_topics where post_id = p.id) as b from post p order by id`);
  t.deepEqual(
    (await new Posts('', { em }).page({ sparse: true })).items,
    expected.map(({ id, a, b }) => ({ id, remarkCount: Number(a), topicCount: Number(b) })),
  );
  t.notRegex(String(await statementsOf(em, () => new Posts('sort=title', { em }).page())), /remark|topic/);
});

test('a total of rows that only an aggregate narrows keeps to the limit of a block', async (t, em) => {
  const Posts = queryOf(Post, (query) => {
    query.filterBy(field.count('remarkCount', 'remarks'));
    query.query(({ scope }) => scope.limit(3, 1));
  });
  const matching = await em.execute(
    'select post_id as id from remark where not spam group by post_id having count(*) > 1 order by post_id',
  );
  const page = await new Posts('remarkCount_gt=1&perPage=2', { em }).page();
  t.true(matching.length > 4);
  t.like(page, { total: 3, items: matching.slice(1, 3) });
});

test('SQLite counts in the order of the key when only an aggregate narrows the rows', async (t, em, driver) => {
  const Posts = queryOf(Post, (query) => query.filterBy('writer', field.max('latest', 'remarks.at')));
  const countOf = async (params) =>
    (await statementsOf(em, () => new Posts(`${params}&perPage=1`, { em }).page())).find((one) => /count\(/.test(one));
  const count = await countOf('latest_gt=2025-01-02');
  t.is(/order by/.test(count), driver === 'sqlite');
  t.notRegex(await countOf('latest_gt=2025-01-02&writer=1'), /order by/);
  if (driver !== 'sqlite') return;
  const scans = (await em.execute(`explain query plan ${count}`)).filter(({ detail }) => detail.startsWith('SCAN'));
  t.notRegex(scans.map(({ detail }) => detail).join(), /post_writer_id_index/);
});

test('an aggregate has the type of what it is taken over', async (t, em) => {
  const fields = [
    field.max('latest', 'posts.remarks.at'),
    field.sum('takings', 'posts.price'),
    field.max('record', 'posts.views'),
    field.min('first', 'posts.title'),
  ];
  const Typed = queryOf(Writer, (query) => {
    for (const method of ['filterBy', 'sortBy', 'selectBy']) query[method](...fields);
    query.searchBy('q', [fields[3]]);
  });
  const writers = await em.find(Writer, {}, { populate: ['posts.remarks'], orderBy: { id: 'asc' } });
  const latest = writers.map(({ posts }) =>
    Math.max(...posts.getItems().flatMap(({ remarks }) => remarks.map(({ at }) => +at))),
  );
  const { items } = await new Typed('', { em }).page({ sparse: true });
  t.deepEqual(
    items.map((item) => item.latest),
    [...latest.slice(0, 3).map((time) => new Date(time)), null],
  );
  t.like(items[0], { takings: '2.97', record: '9007199254740999', first: 'p6' });
  t.is(Number(items[3].takings), 0);

  const listed = async (params) => idsOf((await new Typed(params, { em }).page()).items);
  t.deepEqual(await listed('takings=2.97'), [1]);
  t.deepEqual(await listed('record=9007199254741001'), [3]);
  t.deepEqual(await listed(`latest=${new Date(latest[1]).toISOString().slice(0, 10)}`), [2]);
  t.deepEqual(await listed('latest_present=false'), [4]);
  t.deepEqual(await listed('q=P6'), [1]);
  for (const { name } of fields)
    t.deepEqual(await walked(Typed, em, `sort=${name}`), await listed(`sort=${name}`), name);
});

test('explain() names each field that the request uses', (t, em) => {
  const { blocks, sifters } = new Writers('postCount_gt=1&sort=-stars', { em }).explain('paginated');
  t.deepEqual(
    blocks.map(({ name }) => name),
    ['postCount', 'sort -stars', 'page'],
  );
  t.deepEqual(
    sifters.map(({ name }) => name),
    ['paginated'],
  );
});

test('a mistake in a field fails on the first use of its class, with the remedy', (t, em) => {
  const mistakes = [
    [field.sum('x', 'posts.title'), /cannot take the sum of 'posts.title' \(text\); use a numeric property/],
    [field.count('x', 'name'), /needs a to-many path/],
    [field.max('x', 'posts'), /needs a value; name a property after 'posts'/],
    [field.count('name', 'posts'), /is named like a property of Writer; rename/],
    [field.count('x', 'psots'), /did you mean 'posts'/],
    [field.sql('x', 'text', (column) => column('posts.title')), /a row has many; use field.min/],
    [field.sql('x', 'text', () => 'name'), /must return a fragment/],
    [field.sql('x', 'text', (column) => `lower(${column('name')})`), /write it with the sql tag/],
    [field.count('x', 'posts', { where: { $or: [{ remarks: { strs: 1 } }] } }), /did you mean 'stars'/],
    [field.count('x', 'posts', { where: { title: { $eq: undefined } } }), /compares 'title' with undefined/],
  ];
  for (const [computed, message] of mistakes) {
    const Wrong = queryOf(Writer, (query) => query.sortBy(computed));
    t.throws(() => new Wrong('', { em }).resolvedScope(), { instanceOf: DeclarationError, message });
  }
  const Twofold = queryOf(Writer, (query) => {
    query.filterBy(field.count('x', 'posts'));
    query.selectBy(field.count('x', 'posts.topics'));
  });
  t.throws(() => new Twofold('', { em }).resolvedScope(), { message: /two different fields are named 'x'/ });
  t.throws(() => field.sql('x', 'money', () => sql`1`), { instanceOf: DeclarationError, message: /use one of: text/ });
});

test('two fields with one name are the same field only if they write the same SQL and values', async (t, em) => {
  const plus = (more, path = 'id') => field.sql('x', 'integer', (column) => sql`${column(path)} + ${more}`);
  const both = (filtered, selected) => {
    const Twofold = queryOf(Writer, (query) => {
      query.filterBy(filtered);
      query.selectBy(selected);
    });
    return new Twofold('x=3', { em }).page({ sparse: true });
  };
  const refusal = { instanceOf: DeclarationError, message: /two different fields are named 'x'/ };
  await t.throwsAsync(both(plus(1), plus(2)), refusal);
  await t.throwsAsync(both(plus(1), plus(1, 'name')), refusal);
  await t.throwsAsync(both(plus(sql`1`), plus(sql`2`)), refusal);
  for (const same of [plus(1), field.sql('x', 'integer', (read) => sql`${read('id')} + ${1}`)]) {
    t.deepEqual((await both(plus(1), same)).items, [{ id: 2, x: 3 }]);
  }
});

test("a field's name never reaches SQL", async (t, em) => {
  const name = `a"b'c\`d?`;
  const Odd = queryOf(Writer, (query) => {
    for (const method of ['selectBy', 'sortBy', 'facetBy', 'summarizeBy']) query[method](field.count(name, 'posts'));
  });
  const query = new Odd({ sort: name }, { em });
  t.deepEqual((await query.cursorPage({ sparse: true })).items[0], { id: 4, [name]: 0 });
  t.is((await query.summary())[name].sum, 11);
  t.deepEqual((await query.facets())[name][0], { value: 4, count: 2 });
});

test('a bound on a least or greatest value holds as SQL says, alone, negated and beside another', async (t, em) => {
  const Extremes = queryOf(Writer, (query) =>
    query.filterBy(
      field.min('min', 'posts.remarks.stars'),
      field.max('max', 'posts.remarks.stars'),
      'posts.remarks.stars',
    ),
  );
  const table = `(select w.id, min(r.stars) as least, max(r.stars) as most from writer w ${REMARKS} group by w.id) x`;
  const agrees = async (params, condition) =>
    t.deepEqual(
      idsOf((await new Extremes(params, { em }).page()).items),
      idsOf(await em.execute(`select id from ${table} where ${condition} order by id`)),
      params,
    );
  for (const [name, column] of Object.entries({ min: 'least', max: 'most' })) {
    for (const [operator, sign] of Object.entries({ lt: '<', lteq: '<=', gt: '>', gteq: '>=' })) {
      for (const bound of [0, 1, 3, 4]) {
        await agrees(`${name}_${operator}=${bound}`, `${column} ${sign} ${bound}`);
        await agrees(`filter[not][${name}_${operator}]=${bound}`, `(${column} ${sign} ${bound}) is not true`);
      }
    }
  }
  await agrees('max_gt=2&min_lt=1', 'most > 2 and least < 1');
  await agrees('max_gt=2&posts.remarks.stars_lt=1', 'most > 2 and least < 1');
  await agrees('filter[or][0][max_lt]=4&filter[or][1][min_gt]=0', 'most < 4 or least > 0');
  await agrees('filter[not][max_gt]=2&filter[not][min_lt]=1', '(most > 2 and least < 1) is not true');
});
