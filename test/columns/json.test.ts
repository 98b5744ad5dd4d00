import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { client } from '../entity-query/support/requests.js';
import { assertVisits } from '../paging/support/walks.js';
import { onEachDatabase } from '../support/databases.js';

const UUID = 'AAAAAAAA-BBBB-4CCC-8DDD-EEEEEEEEEEEE';
const VALUES = [
  ...[10, 9, 2.5, -1e300, true, false, '10', 'true', 'null', '😀', null, [9], { v: 9 }, undefined],
  ...['2024-02-29', '2023-02-29', '2024-02-29T23:30:00-01:00', '2024-02-29T23:45:00.5Z', '2024-02-29 25:00'],
  ...['09:30', '08:00:05', '24:61', UUID, 'now'],
];
const idOf = (value) => VALUES.indexOf(value) + 1;
const ODD_KEYS = ["it's", 'say "hi"', 'a\\b', '$', '*', '?', 'é', 'a b', '[0]', '2024'];

const Gadget = defineEntity({
  name: 'Gadget',
  properties: {
    id: p.integer().primary(),
    name: p.string().nullable(),
    specs: p.json().nullable(),
    maker: () => p.manyToOne(Gadget).nullable(),
    made: () => p.oneToMany(Gadget).mappedBy('maker'),
  },
});

const [ODD, BARE, EMPTY] = [1, 2, 3].map((more) => VALUES.length + more);
const test = onEachDatabase([Gadget], async (em) => {
  const odd = { ...Object.fromEntries(ODD_KEYS.map((key) => [key, key])), list: ['a', { v: 'b' }], word: 'a' };
  const documents = [...VALUES.map((v) => ({ inner: { v } })), odd, 7, null];
  for (const [at, specs] of documents.entries()) em.create(Gadget, { id: at + 1, specs });
  await em.flush();
  await em.nativeUpdate(Gadget, [BARE, EMPTY], { maker: 1 });
});

const offering = (...fields) =>
  EntityQuery.define(Gadget, (query) => {
    query.paginate({ perPage: 50 });
    query.filterBy(...fields);
    query.sortBy(...fields);
    query.facetBy(...fields);
  });

/** By kind: the values that are of it in ascending order, and for some how a client names them. */
const OF_KIND = {
  integer: [[-1e300, false], [9], [10]],
  decimal: [[-1e300, false], [2.5], [9], [10]],
  float: [[-1e300], [2.5], [9], [10]],
  boolean: [[false], [true]],
  datetime: [['2024-02-29'], ['2024-02-29T23:45:00.5Z'], ['2024-02-29T23:30:00-01:00']],
  date: [['2024-02-29'], ['2024-02-29T23:30:00-01:00', false], ['2024-02-29T23:45:00.5Z', false]],
  time: [['08:00:05'], ['09:30', '09:30:00']],
  uuid: [[UUID, UUID.toLowerCase()]],
  text: VALUES.filter((value) => typeof value === 'string')
    .toSorted()
    .map((text) => [text]),
};

for (const [kind, values] of Object.entries(OF_KIND)) {
  test(`a JSON value that is no ${kind} is NULL`, async (t, em) => {
    const Gadgets = offering(field.json('v', 'specs.inner.v', kind));
    const gadgets = client(t, Gadgets, { em });
    const sorted = values.map(([value]) => idOf(value));
    const others = Array.from({ length: EMPTY }, (_, at) => at + 1).filter((id) => !sorted.includes(id));
    await gadgets.finds({ 'v_present=false': others, 'sort=v': [...sorted, ...others] });
    await assertVisits(t, (params) => new Gadgets({ sort: 'v', ...params }, { em }), [...sorted, ...others]);

    for (const [value, param = String(value)] of values.filter((pair) => pair[1] !== false)) {
      t.true((await gadgets.ids({ v: param })).includes(idOf(value)), param);
    }
    const facets = (await new Gadgets({}, { em }).facets()).v;
    t.deepEqual(facets[0], { value: null, count: others.length });
  });
}

test('a facet has the type of its field', async (t, em) => {
  const valuesOf = async (kind) => {
    const { v } = await new (offering(field.json('v', 'specs.inner.v', kind)))({ v_present: 1 }, { em }).facets();
    return v.map(({ value }) => value).slice(-2);
  };
  t.deepEqual(await valuesOf('integer'), [9, 10]);
  t.deepEqual(await valuesOf('decimal'), ['9', '10']);
  t.deepEqual(await valuesOf('boolean'), [false, true]);
  t.deepEqual(await valuesOf('datetime'), [new Date('2024-02-29T23:45:00.5Z'), new Date('2024-03-01T00:30:00Z')]);
});

test('a key is never SQL or a JSON path', async (t, em) => {
  for (const key of ODD_KEYS) {
    const Gadgets = offering(field.json('v', `specs.${key}`, 'text'));
    await client(t, Gadgets, { em }).finds([[{ v: key, sort: 'v' }, [ODD]]]);
    t.is((await new Gadgets({ sort: 'v' }, { em }).cursorPage()).items[0].id, ODD);
  }
});

test('a number is a position in an array', (t, em) => {
  const paths = { first: 'specs.list.0', second: 'specs.list.1.v', letter: 'specs.word.0' };
  const Gadgets = offering(...Object.entries(paths).map(([name, path]) => field.json(name, path, 'text')));
  return client(t, Gadgets, { em }).finds({ 'first=a&second=b': [ODD], 'letter_present=1': [] });
});

test('the document may be that of a related row', async (t, em) => {
  const gadgets = client(t, offering(field.json('v', 'maker.specs.inner.v', 'integer')), { em });
  await gadgets.finds({ 'v=10': [BARE, EMPTY], 'v_lt=10': [] });
  t.deepEqual((await gadgets.ids('sort=v')).slice(0, 3), [BARE, EMPTY, 1]);
  const Makers = EntityQuery.define(Gadget, (query) => query.filterBy(field.json('v', 'made.specs.v', 'text')));
  await client(t, Makers, { em }).finds({ 'v_present=1': [] });
});

test('a mistake in the declaration is named', (t, em) => {
  const mistakes = [
    ['name.first', 'text', /needs a JSON property/],
    ['specs', 'text', /name a key after 'specs'/],
    ['specs..a', 'text', /name a key after 'specs'/],
    ['spces.a', 'text', /did you mean 'specs'/],
    ['specs.a', 'string', /is no kind of column/],
  ];
  for (const [path, kind, message] of mistakes) {
    const use = () => new (offering(field.json('v', path, kind)))('v=1', { em }).resolvedScope();
    t.throws(use, { instanceOf: DeclarationError, message }, path);
  }
});
