import { field } from 'siftscope/mikro-orm';
import { User } from '../entities.js';
import { ApplicationQuery } from './application-query.js';

const projectCount = field.count('projectCount', 'projects');
const city = field.json('city', 'profile.address.city', 'text');

/** A company's people, as the web page lists them. */
export class DirectoryQuery extends ApplicationQuery<User> {
  static {
    this.entity(User);

    this.searchBy('q', ['name', 'email']);
    this.filterBy('name', 'role', 'salary', 'createdAt', projectCount, city);
    this.filterBy('department.name', { as: 'department' });
    this.filterBy('projects.name', { as: 'project' });

    this.facetBy('role', city);
    this.facetBy('department.name', { as: 'department' });
    this.facetBy('projects.name', { as: 'project' });

    this.sortBy('name', 'role', 'salary', 'createdAt', projectCount);
    this.sortBy('department.name', { as: 'department' });

    this.summarizeBy('salary', 'createdAt', projectCount);

    this.includeBy('department');
    this.defaults({ sort: '-createdAt' });
  }
}
