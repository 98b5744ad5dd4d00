// Plain JavaScript for MikroORM 6, where the block's `where` would replace the tenant's. It connects to no server.
import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import { Query } from 'siftscope';

const properties = { id: { type: 'number', primary: true }, tenant: { type: 'number' }, name: { type: 'string' } };
const Member = new EntitySchema({ name: 'Member', properties });
const orm = await MikroORM.init({ dbName: 'unused', entities: [Member], connect: false });

class MemberQuery extends Query {
  static {
    this.baseScope(() => orm.em.fork().qb(Member).where({ tenant: 1 }));
    this.queryBy('name', ({ scope }, name) => scope.where({ name }));
  }
}

try {
  console.log(new MemberQuery('name=ann').resolvedScope().getFormattedQuery());
} catch (error) {
  console.log(String(error));
}
await orm.close();
