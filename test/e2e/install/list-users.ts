// A user's program, on the query class that the generators write beside it in the install test.
import { MikroORM } from '@mikro-orm/sqlite';
import { openApiParameters, pageLinks } from 'siftscope/http';
import { UserQuery } from './queries/user-query.js';
import { User, UserSchema } from './user.js';

const orm = await MikroORM.init({ dbName: ':memory:', entities: [UserSchema] });
await orm.schema.create();
const em = orm.em.fork();
await em.insertMany(User, [{ name: 'ann' }, { name: 'bob' }, { name: 'joanna' }]);

const url = process.argv[2] ?? '';
const query = new UserQuery(url, { em });
const page = await query.page();
const answer = {
  names: page.items.map((user) => user.name),
  next: pageLinks(query, page, url).next,
  isFiltered: openApiParameters(UserQuery, { attributes: { em } }).some(({ name }) => name === 'name_cont'),
};
console.log(JSON.stringify(answer));
await orm.close();
