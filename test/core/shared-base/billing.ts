// A service that takes `param` from its own siftscope, and the base class from the shared package.
import { param } from 'siftscope';
import { TenantQuery } from 'tenant-queries';

export * as siftscope from 'siftscope';

export class BillingQuery extends TenantQuery {
  static {
    this.defaults({ perPage: 1 });
    this.guard(({ params }) => !params.secret, 'not in billing');
    this.queryBy(param.integer('from'), ({ scope }, from) => scope.where({ id: { $gte: Math.abs(from) } }));
  }
}
