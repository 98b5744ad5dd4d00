// The same rows behind real relations and behind links give the same answers to every method.
import { sql } from '@mikro-orm/core';
import * as fc from 'fast-check';
import { addToOpenApi, respond, respondCsv } from 'siftscope/http';
import { everyTenant, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';
import { bare, entities, NAMES, real, seed, uuid } from './support/helpdesk.js';

const test = onEachDatabase(entities, seed);

const SEED = 5;
const REQUESTS = 20;

const COMPUTED = {
  replyCount: field.count('replyCount', 'replies'),
  authorCount: field.count('authorCount', 'replies.author'),
  stars: field.sum('stars', 'replies.stars', { where: { name: { $ne: 'cy' } } }),
  best: field.max('best', 'replies.stars'),
  peers: field.count('peers', 'desk.tickets'),
  loud: field.sql('loud', 'text', (column) => sql`upper(${column('customer.name')})`),
};
const TO_ONE = ['customer', 'desk', 'customer.card', 'customer.queue', 'queue.owner'];
const TO_MANY = ['replies', 'replies.author', 'queue.tickets', 'desk.tickets.customer'];
const RELATED = [...TO_ONE, ...TO_MANY];
const namesOf = (paths) => paths.map((path) => `${path}.name`);
const SINGLE = [...namesOf(TO_ONE), ...Object.keys(COMPUTED)];
const NUMBERS = ['replyCount', 'authorCount', 'stars', 'best', 'peers', 'replies.stars'];
const FIELDS = [...SINGLE, ...namesOf(TO_MANY)];

function ticketsOf({ Base, tables }) {
  const sources = (names) => names.map((name) => COMPUTED[name] ?? name);
  return Base.define((query) => {
    query.entity(tables.Ticket);
    query.filterBy(...sources([...RELATED, ...namesOf(RELATED), ...NUMBERS]));
    query.searchBy('q', ['customer.name', 'replies.author.name'], { weights: { 'customer.name': 2 } });
    query.sortBy(...sources(SINGLE), 'customer');
    query.selectBy(...sources(FIELDS));
    query.facetBy('customer.card.name', 'replies.name');
    query.facetBy('customer', { label: 'customer.name' });
    for (const path of RELATED) query.groupBy(path, { label: `${path}.name` });
    query.summarizeBy(COMPUTED.stars, 'queue.owner.name');
    // These two make a builder, which cannot join a link.
    query.queryBy('joined', ({ scope }) => scope.leftJoin('queue', 'j').andWhere({ 'j.name': { $ne: 'bo' } }));
    query.queryBy('block', () => ({ name: { $ne: 'bo' } }));
    query.configure({ globalFilters: ({ seesGone }) => !seesGone });
  });
}

const among = (choices) => fc.constantFrom(...choices);
const condition = fc.oneof(
  fc.tuple(among(namesOf(RELATED)), among(['cont', 'eq', 'not_eq']), among(NAMES)),
  fc.tuple(among(NUMBERS), among(['gt', 'lt', 'not_eq']), among([0, 1, 2])),
  fc.tuple(among([...RELATED, ...namesOf(TO_MANY)]), among(['present', 'null']), fc.boolean()),
  fc.tuple(among(['customer', 'replies.author']), among(['eq', 'not_eq']), among([1, 2, 3, 4, 9].map(uuid))),
);
const request = fc.record({
  tests: fc.array(fc.tuple(among(['filter', 'filter[or][0]', 'filter[or][1]', 'filter[not]']), condition), {
    maxLength: 2,
  }),
  more: among(['', '', '', 'q=n', 'joined=1', 'block=1']),
  sort: fc.tuple(among(['', '-']), among([...SINGLE, 'customer', 'relevance'])),
  group: fc.uniqueArray(among(RELATED), { minLength: 1, maxLength: 2 }),
  fields: fc.uniqueArray(among(FIELDS), { minLength: 1, maxLength: 3 }),
  caller: fc.record({ shop: among([1, 1, 1, 2]), seesBanned: fc.boolean(), seesGone: among([false, false, true]) }),
});
const requests = await fc.sample(fc.noBias(request), { seed: SEED, numRuns: REQUESTS });

const idsOf = (items) => items.map(({ id }) => id);

async function answersOf(Tickets, { tests, more, sort, group, fields, caller }, em) {
  const filters = [...tests.map(([at, [name, operator, value]]) => `${at}[${name}_${operator}]=${value}`), more];
  const ask = (...rest) => new Tickets([...filters, ...rest].join('&'), { ...caller, em: em.fork() });
  const ordered = (...rest) => ask(`sort=${sort.join('')}&perPage=6`, ...rest);
  const { items, total } = await ordered(`fields=${fields}`).page({ sparse: true });
  const walked = [];
  for (let after = ''; after !== null; ) {
    const page = await ordered(`after=${after}`).cursorPage();
    walked.push(...idsOf(page.items));
    after = page.nextCursor;
  }
  const csv = await respondCsv(ordered(`fields=${fields}`));
  return {
    items,
    total,
    walked,
    streamed: idsOf(await Array.fromAsync(ordered().stream())),
    csv: await new Response(csv.body).text(),
    count: await ask().count(),
    found: (await ask().findOne(3))?.id,
    facets: await ask().facets(),
    groups: await ask(`group=${group}`).groups(),
    summary: await ask().summary(),
    changed: await ask().updateAll({ shop: caller.shop }, { expect: total }),
  };
}

test('links answer as relations do, under tenants, rules and global filters', async (t, em) => {
  const [Real, Bare] = [real, bare].map(ticketsOf);
  const totals = new Set();
  for (const one of requests) {
    const expected = await answersOf(Real, one, em);
    t.deepEqual(await answersOf(Bare, one, em), expected, JSON.stringify(one));
    totals.add(expected.total);
  }
  t.true(totals.size > 6, 'The requests match different rows');
});

test('without restrictions, a sort through a link is that of a relation, also on a builder', async (t, em) => {
  for (const more of ['', 'block=1', 'joined=1']) {
    const caller = { em, shop: everyTenant, seesBanned: true, seesGone: true };
    const [expected, actual] = [real, bare]
      .map(ticketsOf)
      .map((Tickets) => new Tickets(`sort=-customer.card.name,queue.owner.name&${more}`, caller));
    const ids = idsOf((await expected.page()).items);
    t.deepEqual(idsOf((await actual.page()).items), ids);
    t.deepEqual(idsOf(await actual.resolvedScope().getResultList()), ids);
  }
});

test('a list has its tenant through a link, and deleteAll deletes the same rows', async (t, em) => {
  const remaining = [];
  for (const { Base, tables } of [real, bare]) {
    const Replies = Base.define((query) => {
      query.entity(tables.Reply);
      query.filterBy('ticket.customer.name');
    });
    await em.begin();
    const deleted = await new Replies('ticket.customer.name_not_eq=ann', { em, shop: 1 }).deleteAll();
    remaining.push(idsOf(await em.qb(tables.Reply).select('id').orderBy({ id: 'asc' }).execute()));
    await em.rollback();
    t.true(deleted > 0);
  }
  t.deepEqual(remaining[1], remaining[0]);
});

test('a filter, a sort and a count through a link send the SQL of a relation', async (t, em) => {
  const params = 'customer.name=ann&replyCount_gt=0&sort=desk.name&fields=replyCount';
  const sent = [];
  for (const form of [real, bare]) {
    const query = new (ticketsOf(form))(params, { em, shop: 1 });
    const statements = await statementsOf(em, () => query.page({ sparse: true }));
    sent.push(statements.map((text) => text.replace(/\b(real_|bare_|[rb]0\b)/g, '')).sort());
  }
  t.true(sent[0].length > 0);
  t.deepEqual(sent[1], sent[0]);
});

test.on((driver) => driver === 'sqlite')('OpenAPI and JSON:API show links as relations', async (t, em) => {
  const shown = [];
  for (const form of [real, bare]) {
    const Tickets = ticketsOf(form).define((query) => query.configure({ protocol: 'json-api' }));
    const attributes = { em, shop: 1 };
    const document = { openapi: '3.1.0' };
    await addToOpenApi(document, '/tickets', Tickets, { attributes });
    const { body } = await respond(new Tickets('', attributes), '/tickets');
    t.true(body.data.some(({ relationships }) => relationships.replies.data.length > 0));
    shown.push(JSON.stringify([document, body]).replace(/real|bare/gi, ''));
  }
  t.deepEqual(JSON.parse(shown[1]), JSON.parse(shown[0]));
});
