// A user's program for TypeScript 5 with `module: commonjs`, which reads no `exports`.
import { MikroORM, RequestContext } from '@mikro-orm/sqlite';
import { param } from 'siftscope';
import { toQueryString } from 'siftscope/client';
import { respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { User, UserSchema } from './user.js';

class UserQuery extends EntityQuery<User> {
  static {
    this.filterBy('name');
    this.sortBy('name');
    this.queryBy(param.integer('from'), ({ scope }, from) => scope.where({ id: { $gte: from } }));
  }
}

export function withMisspeltField() {
  // @ts-expect-error: the types are there, and not `any`
  UserQuery.filterBy('nmae');
}

async function main() {
  const orm = await MikroORM.init({ dbName: ':memory:', entities: [UserSchema] });
  await orm.schema.create();
  RequestContext.enter(orm.em);
  await orm.em.insertMany(User, [{ name: 'ann' }, { name: 'bob' }, { name: 'joanna' }]);

  const { items } = await new UserQuery(toQueryString({ name_cont: 'ann', sort: ['-name'] })).page();
  const { status } = await respond(new UserQuery('from=x'), '/users?from=x');
  console.log(JSON.stringify({ names: items.map((user) => user.name), status }));
  await orm.close();
}
main();
