import { param } from 'siftscope';
import { ROLES, User } from '../entities.js';
import { ApplicationQuery } from './application-query.js';

const SORTABLE = ['name', 'email', 'salary', 'createdAt'];

/** Hand-written blocks and sifters, where the directory declares its filters and sorts. */
export class UserQuery extends ApplicationQuery<User> {
  static {
    this.defaults({ onlyActive: true });
    this.baseScope(({ em }) => em.qb(User, 'u'));

    this.queryBy('onlyActive', ({ scope }) => scope.where({ active: true }));
    this.queryBy(param.oneOf('role', ROLES), ({ scope }, role) => scope.where({ role }));
    this.queryBy(param.date('since'), ({ scope }, since) => scope.where({ createdAt: { $gte: since } }));
    this.queryBy(param.string('name', { max: 100 }), ({ scope }, name) =>
      scope.where('instr(lower(u.name), lower(?)) > 0', [name]),
    );

    this.siftBy(param.string('sortColumn'), (sift, column) => {
      sift.guard(() => SORTABLE.includes(column), {
        message: `sortColumn must be one of: ${SORTABLE.join(', ')}`,
        status: 400,
      });
      sift.queryBy(param.oneOf('sortDirection', ['asc', 'desc'], { default: 'asc' }), ({ scope }, direction) =>
        scope.orderBy({ [column]: direction, id: 'asc' }),
      );
    });

    this.siftBy(param.string('project', { max: 100 }), (sift, project) => {
      sift.baseScope(({ scope }) => scope.join('projects', 'p'));
      sift.query(({ scope }) => scope.where('lower(p.name) = lower(?)', [project]), { name: 'project' });

      sift.siftBy(param.boolean('archived'), (nested, archived) => {
        nested.query(({ scope }) => scope.where('p.archived = ?', [archived]), { name: 'archived' });
      });
    });
  }
}
