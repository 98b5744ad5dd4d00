// The options with which an API that exists keeps its params.
import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError, param } from 'siftscope';
import { inputSchema, openApiParameters } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const REF = '0b9f6c1e-3a52-4d7e-9c41-5e8a2f7d6b10';
const Case = defineEntity({
  name: 'Case',
  tableName: 'kept_case',
  properties: {
    id: p.integer().primary(),
    subject: p.string(),
    state: p.string(),
    size: p.integer(),
    due: p.date().nullable(),
    ref: p.uuid().nullable(),
  },
});
const ROWS = [
  ['Red door', 'open', 236, '2025-01-01', REF],
  ['door is not red', 'done', 236260, '2025-03-01', null],
  ['Lamp', 'held', 260, null, null],
  ['a bored doorman', 'open,done', 1, '2025-02-01', null],
  ['Mat', 'open', 2, null, null],
].map(([subject, state, size, due, ref], at) => ({ id: at + 1, subject, state, size, due, ref }));

const test = onEachDatabase([Case], (em) => em.insertMany(Case, ROWS));

const idsOf = ({ items }) => items.map(({ id }) => id);
function listOf(em, declare) {
  const Class = EntityQuery.define(Case, declare);
  const ask = (params = '') => new Class(params, { em });
  const described = (name) => openApiParameters(Class, { attributes: { em } }).find((one) => one.name === name);
  const input = () =>
    inputSchema(Class, { attributes: { em } })['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
  return { ask, described, input, ids: async (params) => idsOf(await ask(params).page()) };
}

test('operator is what the bare name means, in every spelling', async (t, em) => {
  const { ids, ask, described, input } = listOf(em, (query) => {
    query.filterBy('due', { as: 'dueFrom', operator: 'gteq' });
    query.filterBy('due', { as: 'dueTo', operator: 'lt', operators: ['lt'] });
    query.filterBy('subject', { operator: 'matches' });
    query.filterBy('due', { as: 'undated', operator: 'null' });
  });
  t.deepEqual(await ids('dueFrom=2025-02-01'), [2, 4]);
  t.deepEqual(await ids('dueFrom=2025-02-01&dueTo=2025-03-01'), [4]);
  t.deepEqual(await ids('filter[not][dueFrom]=2025-02-01'), [1, 3, 5]);
  t.deepEqual(await ids('dueFrom_eq=2025-02-01'), [4]);
  t.deepEqual(await ids('dueFrom='), [1, 2, 3, 4, 5]);
  t.deepEqual(await ids('subject=%25door'), [1]);
  t.deepEqual(await ids('undated=true'), [3, 5]);
  await t.throwsAsync(ask('dueTo_eq=2025-02-01').page(), { instanceOf: InvalidParamsError });

  t.regex(described('dueFrom').description, /is at least this/);
  t.regex(described('dueFrom_eq').description, /equals this/);
  t.is(described('dueFrom_gteq'), undefined);
  const { properties, $defs } = input();
  t.is(properties.undated.description, 'A bare value means null.');
  t.deepEqual($defs[properties.undated.$ref.split('/').at(-1)].anyOf[0], { type: 'boolean' });
});

test('a guard sees the spelt operator under the bare name, and a client replaces its default', async (t, em) => {
  const seen = [];
  const { ids } = listOf(em, (query) => {
    query.filterBy('size', { as: 'least', operator: 'gteq' });
    query.defaults({ least: 1000 });
    query.guard(({ params }) => seen.push(params.least) > 0);
  });
  t.deepEqual([await ids(''), await ids('least[gte]=250')], [[2], [2, 3]]);
  t.deepEqual(seen.map(Number), [1000, 250]);
});

test('split decides whether commas separate values', async (t, em) => {
  const { ids, described, input } = listOf(em, (query) => {
    query.filterBy('state', { split: true });
    query.filterBy('state', { as: 'whole' });
    query.filterBy('size', { split: false });
  });
  t.deepEqual(await ids('whole=open,done'), [4]);
  t.deepEqual(await ids('state=open,+done'), [1, 2, 5]);
  t.deepEqual(await ids('state_not_in=open,done&state_not_in=held'), [4]);
  t.deepEqual(await ids('state_start_any=he,+do'), [2, 3]);
  t.deepEqual(await ids('state_cont=n,d'), [4]);
  t.deepEqual(await ids('size=236&size=260'), [1, 3]);
  for (const name of ['size', 'size_in', 'size_eq_any']) {
    await t.throwsAsync(ids(`${name}=236,260`), { instanceOf: InvalidParamsError, message: /comma/ });
  }
  t.regex(described('state').description, /Commas separate/);
  t.regex(input().properties.size.description, /does not separate/);
});

test('phrase searches for the whole text', async (t, em) => {
  const { ids, described } = listOf(em, (query) => {
    query.searchBy('words', ['subject', 'state']);
    query.searchBy('search', ['subject', 'state'], { phrase: true });
    query.searchBy('ranked', ['subject'], { phrase: true, weights: { subject: 1 } });
  });
  t.deepEqual(await ids('words=red+door'), [1, 2, 4]);
  t.deepEqual(await ids('search=+red+door+'), [1, 4]);
  t.deepEqual(await ids('search=door+open'), []);
  t.deepEqual(await ids('ranked=RED+DOOR'), [1, 4]);
  t.deepEqual(await ids('search=+'), [1, 2, 3, 4, 5]);
  t.regex(described('search').description, /whole text/);
});

for (const [nulls, ascending] of Object.entries({ highest: [1, 4, 2, 3, 5], lowest: [3, 5, 1, 4, 2] })) {
  test(`NULL as the ${nulls} value changes ends with the direction`, async (t, em) => {
    const { ids, ask, described } = listOf(em, (query) => {
      query.sortBy('due', { nulls });
      query.sortBy('written', ({ scope }) => `${scope.alias}.due`, { nulls });
    });
    for (const sort of ['due', '-due', 'written', '-written']) {
      const expected = sort[0] === '-' ? ascending.toReversed() : ascending;
      t.deepEqual(await ids({ sort }), expected);
      const first = await ask({ sort, perPage: 2 }).cursorPage();
      const second = await ask({ sort, perPage: 3, after: first.nextCursor }).cursorPage();
      const back = await ask({ sort, perPage: 3, before: second.previousCursor }).cursorPage();
      t.deepEqual([...idsOf(first), ...idsOf(second), ...idsOf(back)], [...expected, ...expected.slice(0, 2)]);
    }
    t.regex(described('sort').description, new RegExp(`due: NULL is the ${nulls} value`));
  });
}

test('param.uuid keeps a bad uuid from the driver', async (t, em) => {
  const { ids, described } = listOf(em, (query) => {
    query.queryBy(param.uuid('ref'), (_, ref) => ({ ref }));
    query.filterBy(param.list(param.uuid('refs')), (_, refs) => ({ ref: { $in: refs } }));
  });
  t.deepEqual(await ids({ ref: REF.toUpperCase() }), [1]);
  t.deepEqual(await ids({ refs: `${REF.replace('0b', '1b')},${REF}` }), [1]);
  await t.throwsAsync(ids('ref=nope'), { instanceOf: InvalidParamsError, message: /ref must be a UUID/ });
  t.deepEqual(described('ref').schema, { type: 'string', format: 'uuid' });
});

test.on((driver) => driver === 'sqlite')('a mistake in an option names the remedy', async (t, em) => {
  const mistakes = [
    [(query) => query.filterBy('due', { operator: ['gteq'] }), /name of an operator, such as 'gteq'/],
    [(query) => query.filterBy('due', { operator: 'gtq' }), /no operator 'gtq'.*did you mean/],
    [(query) => query.filterBy('due', { operator: 'cont' }), /'cont' does not suit 'due'/],
    [(query) => query.filterBy('due', { operator: 'gt', operators: ['lt'] }), /not among its operators; add it/],
    [(query) => query.filterBy('subject', { operator: 'cont', split: true }), /use 'cont_any' or 'cont_all'/],
    [(query) => query.filterBy('state', { split: ',' }), /'split' must be true or false/],
    [(query) => query.searchBy('q', ['subject'], { phrase: true, fullText: 'english' }), /drop phrase/],
    [(query) => query.sortBy('due', { nulls: 'high' }), /'highest' or 'lowest'/],
  ];
  for (const [declare, message] of mistakes) {
    await t.throwsAsync(async () => listOf(em, declare).ids(''), { instanceOf: DeclarationError, message });
  }
});
