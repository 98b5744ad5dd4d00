import { type RawQueryFragment, sql } from '@mikro-orm/sqlite';
import deburr from 'lodash/deburr.js';
import { field } from 'siftscope/mikro-orm';
import { User } from '../entities.js';
import { ApplicationQuery } from './application-query.js';

const projectCount = field.count('projectCount', 'projects');
const city = field.json('city', 'profile.address.city', 'text');
// SQLite orders text by code point, which puts Émile after Zoë. On a server, the column's collation does this work.
const plainName = field.sql('plainName', 'text', (column) =>
  [...'ÉÍÖáåéëú'].reduce<RawQueryFragment>(
    (name, letter) => sql`replace(${name}, ${letter}, ${deburr(letter)})`,
    column('name'),
  ),
);

/** A company's people, for the whole screen: the list, the chart, one person, the export and the bulk action. */
export class DirectoryQuery extends ApplicationQuery<User> {
  static {
    this.entity(User);

    this.configure({ ignoreAccents: true });
    this.searchBy('q', ['name', 'email'], { weights: { name: 3 } });
    this.filterBy('name', 'role', 'salary', 'createdAt', projectCount, city);
    this.filterBy('department.name', { as: 'department' });
    this.filterBy('projects.name', { as: 'project' });

    this.facetBy('role', city);
    this.facetBy('department.name', { as: 'department' });
    this.facetBy('projects.name', { as: 'project' });

    this.sortBy(plainName, { as: 'name' });
    this.sortBy('role', 'salary', 'createdAt', projectCount);
    this.sortBy('department.name', { as: 'department' });

    this.summarizeBy('salary', 'createdAt', projectCount);
    this.groupBy('createdAt');

    this.selectBy('name', 'email', 'role', 'department.name', city, projectCount, 'salary', 'createdAt');
    this.selectBy('projects.name', { orderBy: 'name' });
    this.defaults({ sort: '-createdAt' });
  }
}
