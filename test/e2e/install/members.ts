// A user's program. The install test copies it into each application, compiles it there and runs it.
import { defineEntity, type EntityManager, MikroORM, p, type QueryBuilder } from '@mikro-orm/sqlite';
import { param, Query } from 'siftscope';

const MemberSchema = defineEntity({
  name: 'Member',
  properties: { id: p.integer().primary(), tenant: p.integer(), name: p.string() },
});
class Member extends MemberSchema.class {}
MemberSchema.setClass(Member);

export class MemberQuery extends Query<QueryBuilder<Member>, { em: EntityManager; tenant: number }> {
  static {
    this.baseScope(({ em, tenant }) => em.qb(Member).where({ tenant }));
    this.queryBy(param.list('name'), ({ scope }, name) => scope.orWhere({ name }));
    this.queryBy(param.integer('from'), ({ scope }, from) => scope.where({ id: { $gte: from } }));
  }
}

const orm = await MikroORM.init({ dbName: ':memory:', entities: [MemberSchema] });
await orm.schema.create();
const em = orm.em.fork();
await em.insertMany(Member, [
  { id: 1, tenant: 1, name: 'ann' },
  { id: 2, tenant: 1, name: 'bob' },
  { id: 3, tenant: 1, name: 'cy' },
  { id: 4, tenant: 2, name: 'bob' },
]);

const result = new MemberQuery(process.argv[2], { em, tenant: 1 }).safeResolve();
const answer = result.ok ? (await result.scope.getResultList()).map((member) => member.id) : result.error.name;
console.log(JSON.stringify(answer));
await orm.close();
