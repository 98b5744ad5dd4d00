import { EntityQuery } from 'siftscope/mikro-orm';
import type { Company } from '../entities.js';

/** What every query of the application shares: the tenant, its guard, a time limit and the size of a page. */
export class ApplicationQuery<Entity extends object> extends EntityQuery<Entity, { company: Company }> {
  static {
    this.tenant('company');
    this.guard(({ company }) => company.active, 'company is suspended');
    this.configure({ refuseUnknown: 'all', timeout: 2000, trim: true });
    this.paginate({ perPage: 10, maxPerPage: 100 });
  }
}
