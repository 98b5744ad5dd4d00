import * as fc from 'fast-check';
import { buildSchema, graphql } from 'graphql';
import { GuardViolationError, InvalidParamsError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { Company, Department, entities, User } from '../../playground/entities.js';
import { onEachDatabase } from '../support/databases.js';

const test = onEachDatabase(entities, async (em) => {
  await em.insertMany(
    Company,
    [1, 2].map((id) => ({ id, name: `Company ${id}`, active: true })),
  );
  await em.insertMany(
    Department,
    [1, 2, 3].map((id) => ({ id, name: `Department ${id}`, company: id < 3 ? 1 : 2 })),
  );
  const users = Array.from({ length: 18 }, (_, at) => ({
    id: at + 1,
    name: ['Cleo', 'Ann', 'Bob', 'Dan', 'Eve'][at % 5],
    email: `${at}@example.com`,
    role: at % 4 ? 'member' : 'admin',
    active: true,
    salary: `${(at * 7) % 4}.50`,
    createdAt: new Date(Date.UTC(2024, 0, 1 + (at % 7))),
    company: at % 3 === 2 ? 2 : 1,
    department: at % 3 === 2 ? 3 : [1, null, 2, null, 1][at % 5],
  }));
  await em.insertMany(User, users);
});

const Users = EntityQuery.define(User, (query) => {
  query.tenant('company');
  query.filterBy('role', 'id');
  query.sortBy('name', 'salary', 'createdAt', 'department.name');
  query.selectBy('name', 'department.name');
  query.paginate({ perPage: 3, maxPerPage: 14 });
});
const usersOf = (em, params: object | string = '', Class = Users) => new Class(params, { em, company: 1 });
const idsOf = ({ edges }) => edges.map(({ node }) => node.id);
const IDS = [1, 2, 4, 5, 7, 8, 10, 11, 13, 14, 16, 17];

const schema = buildSchema(`
  type Department { name: String! }
  type User { id: Int!, name: String, email: String, department: Department }
  type Edge { node: User!, cursor: String! }
  type PageInfo { hasNextPage: Boolean!, hasPreviousPage: Boolean!, startCursor: String, endCursor: String }
  type Users { edges: [Edge!]!, pageInfo: PageInfo!, totalCount: Int! }
  type Query { users(first: Int, after: String, last: Int, before: String): Users! }`);
const PAGE = 'edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }';

/** An argument that `window` leaves out is sent as `null`. */
async function ask(query, window, selection = PAGE, options = {}) {
  const { data, errors } = await graphql({
    schema,
    rootValue: { users: (args) => query.connection({ ...args, ...options }) },
    source: `query($first: Int, $after: String, $last: Int, $before: String) {
      users(first: $first, after: $after, last: $last, before: $before) { ${selection} } }`,
    variableValues: { first: null, after: null, last: null, before: null, ...window },
  });
  if (errors) throw errors[0].originalError;
  return JSON.parse(JSON.stringify(data.users));
}

function statementsOf(t, em) {
  const [statements, logger] = [[], em.config.getLogger()];
  logger.logQuery = ({ query }) => statements.push(query);
  t.teardown(() => delete logger.logQuery);
  return statements;
}

const ORDERS = {
  '': '',
  name: 'u.name,',
  '-salary,name': 'u.salary desc, u.name,',
  'createdAt,salary': 'u.created_at, u.salary,',
  'department.name': 'd.name is null, d.name,',
  'salary,department.name': 'u.salary, d.name is null, d.name,',
};

async function listsOf(em) {
  const user = em.getPlatform().quoteIdentifier('user');
  const lists = [];
  for (const [sort, order] of Object.entries(ORDERS)) {
    const rows = await em.execute(`select u.id from ${user} u left join department d on d.id = u.department_id
      where u.company_id = 1 order by ${order} u.id`);
    const { edges } = await ask(usersOf(em, { sort }), { first: 14 });
    lists.push({ sort, ids: rows.map(({ id }) => id), cursors: edges.map(({ cursor }) => cursor) });
  }
  return lists;
}

test('a walk in either direction meets the rows of plain SQL once each', async (t, em) => {
  const lists = await listsOf(em);
  const walk = async ({ sort, ids }, size, backwards) => {
    const met = [];
    for (let cursor = null, hasMore = true; hasMore; ) {
      const window = backwards ? { last: size, before: cursor } : { first: size, after: cursor };
      const { pageInfo, ...page } = await ask(usersOf(em, { sort }), window);
      t.is(backwards ? pageInfo.hasNextPage : pageInfo.hasPreviousPage, cursor !== null);
      met[backwards ? 'unshift' : 'push'](...idsOf(page));
      hasMore = backwards ? pageInfo.hasPreviousPage : pageInfo.hasNextPage;
      cursor = backwards ? pageInfo.startCursor : pageInfo.endCursor;
    }
    t.deepEqual(met, ids, sort);
  };
  const property = fc.asyncProperty(fc.constantFrom(...lists), fc.integer({ min: 1, max: 7 }), fc.boolean(), walk);
  await fc.assert(property, { seed: 22, numRuns: 20 });
});

test('any mix of arguments gives the edges and flags of the specification', async (t, em) => {
  const [size, place] = [fc.option(fc.nat(13), { freq: 2 }), fc.option(fc.nat(11), { freq: 2 })];
  const windows = fc
    .record({ first: size, last: size, after: place, before: place })
    .filter(({ first, last }) => first !== null || last !== null);
  const check = async ({ sort, ids, cursors }, { first, last, after, before }) => {
    const between = ids.slice(after === null ? 0 : after + 1, before ?? undefined);
    const cut = between.slice(0, first ?? undefined);
    const expected = last === null ? cut : cut.slice(Math.max(0, cut.length - last));
    const edges = expected.map((id) => ({ cursor: cursors[ids.indexOf(id)], node: { id } }));
    const window = { first, last, after: cursors[after] ?? null, before: cursors[before] ?? null };
    t.deepEqual(await ask(usersOf(em, { sort }), window), {
      edges,
      pageInfo: {
        hasNextPage: first === null ? before !== null : between.length > first,
        hasPreviousPage: last === null ? after !== null : between.length > last,
        startCursor: edges[0]?.cursor ?? null,
        endCursor: edges.at(-1)?.cursor ?? null,
      },
    });
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...(await listsOf(em))), windows, check), {
    seed: 22,
    numRuns: 120,
  });
});

test('a cursor whose row has left the list keeps its place, and the flags stay exact', async (t, em) => {
  const cursors = (await usersOf(em).connection({ first: 12 })).edges.map(({ cursor }) => cursor);
  const seen = async (window) => {
    const page = await ask(usersOf(em, 'id_in=2,5,7'), window);
    return [idsOf(page), page.pageInfo.hasPreviousPage, page.pageInfo.hasNextPage];
  };
  t.deepEqual(await seen({ first: 2, after: cursors[0] }), [[2, 5], false, true]);
  t.deepEqual(await seen({ first: 2, after: cursors[2] }), [[5, 7], true, false]);
  t.deepEqual(await seen({ last: 2, before: cursors[11] }), [[5, 7], true, false]);
});

test('a page takes one statement, and only totalCount counts, once', async (t, em) => {
  const { pageInfo } = await ask(usersOf(em), { first: 2 });
  const statements = statementsOf(t, em);
  await ask(usersOf(em), { first: 2, after: pageInfo.endCursor });
  t.is(statements.length, 1);
  const counted = await ask(usersOf(em), { first: 2, after: pageInfo.endCursor }, 'totalCount again: totalCount');
  t.deepEqual(counted, { totalCount: 12, again: 12 });
  t.is(statements.filter((sql) => sql.includes('count(')).length, 1);
  t.deepEqual(await ask(usersOf(em, 'role=admin'), { first: 0 }, 'totalCount'), { totalCount: 4 });
});

test('nodes take includes and sparse fields', async (t, em) => {
  const nodes = async (params, options) => {
    const selection = 'edges { node { name email department { name } } }';
    return (await ask(usersOf(em.fork(), params), { last: 2 }, selection, options)).edges.map(({ node }) => node);
  };
  const whole = [
    { name: 'Cleo', email: '15@example.com', department: { name: 'Department 1' } },
    { name: 'Ann', email: '16@example.com', department: null },
  ];
  t.deepEqual(await nodes('', { include: ['department'] }), whole);
  t.deepEqual(await nodes('', { include: ['department'], plain: true }), whole);
  t.deepEqual(
    await nodes('fields=department.name', { sparse: true }),
    whole.map((node) => ({ ...node, name: null, email: null })),
  );
});

test("cursors are those of cursorPage, and another tenant's cursor shows none of its rows", async (t, em) => {
  const { nextCursor } = await usersOf(em).cursorPage();
  t.is((await usersOf(em).connection()).pageInfo.endCursor, nextCursor);
  t.deepEqual(idsOf(await usersOf(em, { after: nextCursor }).connection({ first: 2 })), [5, 7]);
  const { pageInfo } = await new Users('', { em, company: 2 }).connection({ first: 2 });
  t.deepEqual(idsOf(await ask(usersOf(em), { first: 2, after: pageInfo.endCursor })), [7, 8]);
  t.deepEqual(idsOf(await ask(usersOf(em), { before: pageInfo.endCursor })), [2, 4, 5]);
});

test('the sizes and the guards of the class apply', async (t, em) => {
  const paged = (paging) =>
    usersOf(
      em,
      '',
      Users.define((query) => query.paginate(paging)),
    );
  const cut = await ask(paged({ perPage: 2, maxPerPage: 4 }), { first: 1000 });
  t.deepEqual([idsOf(cut), cut.pageInfo.hasNextPage], [IDS.slice(0, 4), true]);
  t.deepEqual(idsOf(await ask(paged({ perPage: 2, adjustable: false }), { last: 9 })), [16, 17]);
  t.deepEqual(idsOf(await ask(paged(false), {})), IDS);
  t.deepEqual(idsOf(await ask(paged(false), { last: 1 })), [17]);
  const Guarded = Users.define((query) => query.guard(({ params }) => !(params.perPage > 5)));
  await t.throwsAsync(ask(usersOf(em, '', Guarded), { last: 6 }), { instanceOf: GuardViolationError });
});

test('a bad argument is invalid input that names it', async (t, em) => {
  const { endCursor } = (await usersOf(em, 'sort=name').connection()).pageInfo;
  for (const [window, message] of [
    [{ first: -1 }, /^first must be at least 0/],
    [{ first: 1, last: -1 }, /^last must be at least 0/],
    [{ first: 1.5 }, /^first must be/],
    [{ last: { $gt: 1 } }, /^last must be/],
    [{ first: 15, last: 2 }, /^first must be at most 14/],
    [{ after: 'abc' }, /^after is not a cursor/],
    [{ after: { a: 1 } }, /^after must be/],
    [{ before: 'a'.repeat(70_000) }, /^before must not be longer/],
    [{ first: 1, before: endCursor }, /^before was made for another sort/],
  ]) {
    await t.throwsAsync(usersOf(em).connection(window), { instanceOf: InvalidParamsError, message });
  }
});

test('an attribute or a method called connection keeps its meaning', async (t, em) => {
  const seen = [];
  const Reading = Users.define((query) => query.query(({ connection }) => void seen.push(connection)));
  await new Reading('', { em, company: 1, connection: 'replica' }).page();
  await usersOf(em, '', Reading).connection();
  t.deepEqual(seen, ['replica', undefined]);
  class Own extends Users {
    connection() {
      return 'own';
    }
  }
  t.is(usersOf(em, '', Own).connection(), 'own');
});

test('both cursors apply to a ranked search, and to a scope with a limit', async (t, em) => {
  const Ranked = Users.define((query) => query.searchBy('q', ['name', 'email'], { weights: { name: 3 } }));
  const Limited = Users.define((query) => query.query(({ scope }) => scope.limit(7)));
  for (const query of [usersOf(em, 'q=e', Ranked), usersOf(em, 'sort=name', Limited)]) {
    const ids = (await query.page({ paginate: false })).items.map(({ id }) => id);
    const { edges } = await query.connection({ first: 14 });
    const between = { after: edges[0].cursor, before: edges[5].cursor };
    t.deepEqual(idsOf(await query.connection({ ...between, first: 9 })), ids.slice(1, 5));
    const end = await query.connection({ last: 2 });
    t.deepEqual([idsOf(end), await end.totalCount()], [ids.slice(-2), ids.length]);
  }
});
