// The package that the services share.
import type { EntityName, QueryBuilder, SqlEntityManager } from '@mikro-orm/sql';
import { param, Query } from 'siftscope';

export interface Row {
  id: number;
  tenant: number;
  name: string;
}

export class TenantQuery extends Query<
  QueryBuilder<Row>,
  { em: SqlEntityManager; entity: EntityName<Row>; tenant: number }
> {
  static queryByName() {
    this.queryBy(param.list('name'), ({ scope }, name) => scope.orWhere({ name }));
  }

  static {
    this.guard(({ tenant }) => tenant > 0, 'no tenant');
    this.baseScope(({ em, entity, tenant }) => em.qb(entity).where({ tenant }));
    this.sifter('paginated', (sift) => {
      sift.queryBy(param.integer('perPage', { min: 1, default: 2 }), ({ scope }, perPage) =>
        scope.orderBy({ id: 'asc' }).limit(perPage),
      );
    });
  }
}

export class ScopelessQuery extends Query {}
