// A service that also mixes the shared classes with ones from its own siftscope.
import type { QueryBuilder } from '@mikro-orm/sql';
import { param, Query } from 'siftscope';
import { type Row, TenantQuery } from 'tenant-queries';

export class UpTo extends Query<QueryBuilder<Row>> {
  static {
    this.queryBy(param.integer('to'), ({ scope }, to) => scope.orWhere({ id: { $lte: to } }));
  }
}

export class HelpdeskQuery extends TenantQuery {
  static {
    this.queryByName();
    this.use(UpTo);
  }
}
