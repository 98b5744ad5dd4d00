import { type EntityName, type SqlEntityManager, SqlEntityRepository } from '@mikro-orm/sql';
import pluralize from 'pluralize';
import type { Erased } from '../core/declarations/kinds.js';
import { checkOptions, unchecked } from '../core/declarations/options.js';
import { DeclarationError } from '../core/errors.js';
import type { ParamsInput } from '../core/params/read.js';
import type { EntityOf } from './declarations/path-types.js';

type Concrete = new (params: ParamsInput, attributes: Erased) => { readonly attrs: object; readonly scope: unknown };

type AttributesOf<Class extends Concrete> = Omit<NonNullable<ConstructorParameters<Class>[1]>, 'em'>;

type Rest<Class extends Concrete, Attributes = AttributesOf<Class>> =
  Record<never, never> extends Attributes ? [attributes?: Attributes] : [attributes: Attributes];

type For<Classes, Entity> = Classes extends Concrete ? (Entity extends EntityOf<Classes> ? Classes : never) : never;

export interface Filtering<Class extends Concrete> {
  /** Uses another query class than the repository's own, for this call only. */
  filter<Other extends Concrete>(
    params: ParamsInput,
    attributes: AttributesOf<Other>,
    options: { query: Other },
  ): InstanceType<Other>;
  /**
   * The query for these params, on this repository's entity manager. The attribute `scope` starts it from fewer rows.
   *
   * ```ts
   * await users.filter('role=admin&page=2', { company }).page();
   * ```
   */
  filter(params?: ParamsInput, ...attributes: Rest<Class>): InstanceType<Class>;
}

/**
 * Makes a repository class with `filter(params)`. Given several query classes, it picks by name: `User` gets
 * `UserQuery` or `UsersQuery`.
 *
 * ```ts
 * class UserRepository extends repositoryFor(UserQuery) {}
 * await MikroORM.init({ entityRepository: repositoryFor({ UserQuery, ProjectsQuery }) });
 * ```
 */
export function repositoryFor<Class extends Concrete>(
  query: Class,
): new (
  em: SqlEntityManager,
  entity: EntityName<Extract<EntityOf<Class>, object>>,
) => SqlEntityRepository<Extract<EntityOf<Class>, object>> & Filtering<Class>;
export function repositoryFor<Classes extends Record<string, Concrete>>(
  queries: Classes,
): new <Entity extends object>(
  em: SqlEntityManager,
  entity: EntityName<Entity>,
) => SqlEntityRepository<Entity> & Filtering<For<Classes[keyof Classes], Entity>>;
export function repositoryFor(queries: Concrete | Record<string, Concrete>): unknown {
  if (!queries)
    throw new DeclarationError('repositoryFor', `its query class is ${queries}; check for a cycle of imports`);
  return class QueryRepository extends SqlEntityRepository<object> {
    filter(params?: ParamsInput, attributes?: object, options?: { query: Concrete }) {
      const owner = `the repository of ${this.getEntityName()}`;
      const { query } = checkOptions(owner, 'filter', options, unchecked('query'));
      if (options && typeof query !== 'function') throw new DeclarationError(owner, `'query' must be a query class`);
      const queryClass =
        options?.query ?? (typeof queries === 'function' ? queries : namedAfter(this.getEntityName(), queries));
      return Reflect.construct(queryClass, [params, { em: this.getEntityManager(), ...attributes }]);
    }
  };
}

function namedAfter(entity: string, queries: Record<string, Concrete>): Concrete {
  const found = queries[`${entity}Query`] ?? queries[`${pluralize.plural(entity)}Query`];
  if (found) return found;
  const remedy = `add ${entity}Query to repositoryFor`;
  throw new DeclarationError(`the repository of ${entity}`, `it has no query class; ${remedy}`);
}
