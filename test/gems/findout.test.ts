import { param } from 'siftscope';
import { sortLink } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { z } from 'zod';
import { namesFor, User, withStaff } from '../support/staff.js';

const test = withStaff();

const Users = EntityQuery.define(User, (query) => {
  query.filterBy('name', 'salary', 'department.company.name');
  query.sortBy('name', 'company.name');
  query.searchBy('q', ['name', 'department.name']);
  const band = z.object({ around: z.coerce.number(), within: z.coerce.number() });
  query.filterBy(param.schema('pay', band), (_, { around, within }) => ({
    salary: { $gte: around - within, $lte: around + within },
  }));
});

test('an operator is nested or a suffix', async (t, em) => {
  t.deepEqual(await namesFor(Users, em, { filter: { salary: { gt: 2000, not_in: [4000, 5000] } } }), ['Cleo', 'Finn']);
  t.deepEqual(await namesFor(Users, em, { filter: { name_start_any: ['a', 'e'] } }), ['Ann', 'Eve']);
});

test('a path goes through associations', async (t, em) => {
  t.deepEqual(await namesFor(Users, em, 'filter[department.company.name][eq]=Alder'), ['Ann', 'Bob', 'Cleo']);
});

test('several sort keys', async (t, em) => {
  const sort = [{ 'company.name': 'desc' }, { name: 'asc' }];
  t.deepEqual(await namesFor(Users, em, { sort }), ['Eve', 'Finn', 'Ann', 'Bob', 'Cleo', 'Dan']);
});

test('the names of the keys and the separator are configurable', async (t, em) => {
  const Renamed = Users.define((query) => query.configure({ keys: { filter: 'f', sort: 's' }, separator: '__' }));
  t.deepEqual(await namesFor(Renamed, em, 'f[department__company__name]=Birch&s[name]=desc'), ['Finn', 'Eve']);
});

test('one param stands for an OR over several fields', async (t, em) => {
  t.deepEqual(await namesFor(Users, em, 'filter[q]=a'), ['Ann', 'Cleo', 'Dan']);
});

test('a custom condition takes an object', async (t, em) => {
  t.deepEqual(await namesFor(Users, em, 'filter[pay][around]=2500&filter[pay][within]=500'), ['Bob', 'Cleo']);
});

test('a sort link flips the direction, and carries a CSS class that is configurable', async (t, em) => {
  const query = new Users('?sort=name', { em });
  const link = sortLink(query, await query.page(), '?sort=name', { by: 'name', classes: { asc: 'up' } });
  t.is(link.className, 'up');
  t.deepEqual(await namesFor(Users, em, link.href), ['Finn', 'Eve', 'Dan', 'Cleo', 'Bob', 'Ann']);
});
