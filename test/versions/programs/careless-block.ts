// Prints the members that tenant 1 gets from a block whose `where` would replace the tenant's, or else the error.
import { MikroORM } from '@mikro-orm/sqlite';
import { entities, memberQuery, rowsOf, seed } from '../../support/tenants.js';

const orm = await MikroORM.init({ dbName: ':memory:', entities });
await orm.schema.create();
await seed(orm.em.fork());

const MemberQuery = memberQuery((query) => query.queryBy('name', ({ scope }, name) => scope.where({ name })));
const answer = await rowsOf(MemberQuery, orm.em.fork())('name=ann').catch(String);
console.log(JSON.stringify(answer));
await orm.close();
