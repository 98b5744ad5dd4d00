import type { EntityManager, QueryBuilder } from '@mikro-orm/sqlite';
import { param, Query } from 'siftscope';
import type { Company } from '../entities.js';

/** What every query of the application shares: its attributes, the tenant's guard and paging. */
export class ApplicationQuery<Entity extends { id: number }> extends Query<
  QueryBuilder<Entity>,
  { em: EntityManager; company: Company }
> {
  static {
    this.guard(({ company }) => company.active, 'company is suspended');

    this.sifter('paginated', (sift) => {
      sift.queryBy(
        param.integer('page', { min: 1, max: 1_000_000, default: 1 }),
        param.integer('perPage', { min: 1, max: 100, default: 10 }),
        ({ scope }, page, perPage) => scope.andOrderBy({ id: 'asc' }).limit(perPage, (page - 1) * perPage),
        { index: 'last' },
      );
    });
  }
}
