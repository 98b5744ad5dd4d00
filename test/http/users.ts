// The playground's users, for the tests of links and of OpenAPI.
import test from 'ava';
import { EntityQuery } from 'siftscope/mikro-orm';
import { openDatabase } from '../../playground/database.js';
import { User } from '../../playground/entities.js';

export const orm = await openDatabase();
test.after.always(() => orm.close());
export const em = orm.em.fork();

export const Users = EntityQuery.define(User, (query) => {
  query.filterBy('id', 'name', 'role', 'active', 'salary', 'createdAt', 'department.name');
  query.searchBy('q', ['name', 'email']);
  query.sortBy('name', 'salary', 'department.name');
});

/** What a server has at hand when it makes links: the query, its result and the URL. */
export async function answer(url, queryClass = Users, method = 'page') {
  const query = new queryClass(url, { em });
  return [query, await query[method](), url];
}

export const idsOf = ({ items }) => items.map(({ id }) => id);
