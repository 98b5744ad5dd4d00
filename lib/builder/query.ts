import { Query as CoreQuery } from '../core/query.js';
import { SCOPE_KIND } from '../core/scope.js';
import { BUILDER_KIND } from './narrowing.js';

/**
 * Turns params into a scope: a MikroORM QueryBuilder, which blocks can only narrow, or any other value. `Attributes`
 * are given to the constructor. `Context` are the attributes that `context()` or `loadAttribute()` supplies.
 *
 * ```ts
 * class UserQuery extends Query<QueryBuilder<User>, { em: SqlEntityManager }> {
 *   static {
 *     this.baseScope(({ em }) => em.createQueryBuilder(User));
 *     this.queryBy('name', ({ scope }, name) => scope.where({ name }));
 *   }
 * }
 * const users = await new UserQuery('name=ann', { em }).resolvedScope().getResultList();
 * ```
 */
export class Query<
  Scope = unknown,
  Attributes extends object = Record<never, never>,
  Context extends object = Record<never, never>,
> extends CoreQuery<Scope, Attributes, Context> {
  static {
    this.register(SCOPE_KIND, BUILDER_KIND);
  }
}
