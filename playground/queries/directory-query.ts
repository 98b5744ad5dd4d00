import { EntityQuery } from 'siftscope/mikro-orm';
import { type Company, User } from '../entities.js';

/** A company's people, as the web page lists them. */
export class DirectoryQuery extends EntityQuery<User, { company: Company }> {
  static {
    this.entity(User);
    this.guard(({ company }) => company.active, 'company is suspended');
    this.baseScope(({ scope, company }) => scope.where({ company }));

    this.searchBy('q', ['name', 'email']);
    this.filterBy('name', 'role', 'salary', 'createdAt');
    this.filterBy('department.name', { as: 'department' });
    this.filterBy('projects.name', { as: 'project' });

    this.facetBy('role');
    this.facetBy('department.name', { as: 'department' });
    this.facetBy('projects.name', { as: 'project' });

    this.sortBy('name', 'role', 'salary', 'createdAt');
    this.sortBy('department.name', { as: 'department' });

    this.includeBy('department');
    this.defaults({ sort: '-createdAt' });
    this.paginate({ perPage: 10, maxPerPage: 100 });
  }
}
