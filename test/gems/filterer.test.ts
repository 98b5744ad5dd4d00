import { sql } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { User, withStaff } from '../support/staff.js';

const test = withStaff();

const Users = EntityQuery.define(User, (query) => {
  query.filterBy('role');
  query.sortBy('name', 'department.name');
  query.sortBy('active', { tiebreaker: '-name' });
  query.sortBy('length', ({ scope }) => `length(${scope.alias}.name)`);
  query.sortBy(/letter(\d)/, (_, [, position]) => sql`substr(email, ${Number(position)}, 1)`);
});

/** The initials of the users on a page. */
async function listed(queryClass, params, attributes, options = {}) {
  const { items } = await new queryClass(params, attributes).page(options);
  return items.map(({ name }) => name[0]).join('');
}

test('a sort option is a name or SQL, with a direction; without one the primary key orders', async (t, em) => {
  t.is(await listed(Users, 'sort=name&direction=desc', { em }), 'FEDCBA');
  t.is(await listed(Users, 'sort=length', { em }), 'ABDECF');
  t.is(await listed(Users, '', { em }), 'ABCDEF');
});

test('a default sort, a declared tiebreaker, and NULLs last', async (t, em) => {
  const ByActive = Users.define((query) => query.defaults({ sort: 'active' }));
  t.is(await listed(ByActive, '', { em }), 'FCEDBA');
  t.is(await listed(ByActive, 'sort=department.name', { em }), 'ABEFCD');
  t.is(await listed(ByActive, 'sort=department.name&direction=desc', { em }), 'CFEBAD');
});

test('the match of a pattern builds the expression', async (t, em) => {
  t.is(await listed(Users, 'sort=letter2', { em }), 'DFCABE');
});

test('20 a page, or as the class sets; the client overrides that only if allowed, up to 1,000', async (t, em) => {
  t.like(await new Users('', { em }).page(), { perPage: 20 });
  t.like(await new Users('per_page=5000', { em }).page(), { perPage: 1000 });
  const inPairs = (adjustable) => Users.define((query) => query.paginate({ perPage: 2, adjustable }));
  t.is(await listed(inPairs(true), 'per_page=3&page=2', { em }), 'DEF');
  t.is(await listed(inPairs(false), 'per_page=3&page=2', { em }), 'CD');
});

test('paging is off for a class or a call, and ordering for a call', async (t, em) => {
  const Unpaged = Users.define((query) => query.paginate(false));
  t.is(await listed(Unpaged, 'per_page=1', { em }), 'ABCDEF');
  t.is(await listed(Users, 'per_page=1', { em }, { paginate: false }), 'ABCDEF');
  const query = new Users('sort=name', { em });
  t.regex(query.resolvedScope().getQuery(), /order by/);
  t.notRegex(query.resolvedScope('unordered').getQuery(), /order by/);
});

test('filters that always apply, default params, and options that choose the starting query', async (t, em) => {
  const Members = Users.define((query) => {
    query.baseScope(({ company }) => (company ? { company } : undefined));
    query.query(() => ({ department: { $ne: null } }));
    query.defaults({ role: 'member' });
  });
  t.is(await listed(Members, '', { em }), 'BCF');
  t.is(await listed(Members, 'role=', { em, company: 1 }), 'ABC');
});
