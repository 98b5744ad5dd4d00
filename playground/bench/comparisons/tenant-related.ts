import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';
import { EntityQuery, everyTenant, field } from 'siftscope/mikro-orm';
import type { Bench, Comparison } from '../bench.js';
import { numbers, spread } from '../database.js';

const Company = defineEntity({ name: 'Company', properties: { id: p.integer().primary() } });
const ofCompany = { id: p.integer().primary(), name: p.string(), company: () => p.manyToOne(Company).index() };
const Project = defineEntity({
  name: 'Project',
  properties: { ...ofCompany, members: () => p.manyToMany(Person).mappedBy('projects') },
});
const Person = defineEntity({
  name: 'Person',
  properties: {
    ...ofCompany,
    projects: () => p.manyToMany(Project).inversedBy('members'),
    notes: () => p.oneToMany(Note).mappedBy('about'),
  },
});
// The tenant's index is made last, and SQLite takes the last of two that look alike.
const Note = defineEntity({ name: 'Note', properties: { about: () => p.manyToOne(Person).index(), ...ofCompany } });

class People extends EntityQuery<InferEntity<typeof Person>, { company: unknown }> {
  static {
    this.entity(Person);
    this.tenant('company');
    this.includeBy('projects', 'notes');
    this.selectBy(field.count('projectCount', 'projects'), field.count('noteCount', 'notes'));
  }
}

const REQUESTS = {
  'A many-to-many include': 'include=projects',
  'A one-to-many include': 'include=notes',
  'Two counts of related rows': 'fields=projectCount,noteCount',
};

export default {
  about: 'Related rows under a tenant that has nearly all of them, against no tenant',
  run: compareRelatedRows,
} satisfies Comparison;

/** A planner that starts from the tenant's index reads every related row of the tenant for a page of twenty. */
async function compareRelatedRows(bench: Bench): Promise<void> {
  const people = bench.size({ full: 10_000, quick: 10_000, check: 200 });
  const projects = people / 2;
  const { em } = await bench.scratch([Company, Project, Person, Note]);
  // The rows come after the scratch database has been analysed, so the first comparisons run without statistics.
  for (const statement of [
    'insert into company (id) values (1)',
    `${numbers(people)} insert into person (id, name, company_id) select n, 'person', 1 from numbers`,
    `${numbers(projects)} insert into project (id, name, company_id) select n, 'project', 1 from numbers`,
    `${numbers(people)} insert into note (id, name, company_id, about_id) select n, 'note', 1, n from numbers`,
    `${numbers(people)} insert into person_projects (person_id, project_id) select n, 1 + ${spread(7, projects)} from numbers`,
  ]) {
    await em.execute(statement);
  }

  // PostgreSQL gathers statistics by itself. An application on SQLite often has none.
  for (const isAnalysed of bench.driver === 'sqlite' ? [false, true] : [true]) {
    if (isAnalysed) await em.execute('analyze');
    for (const [what, params] of Object.entries(REQUESTS)) {
      const pageFor = (company: unknown) => async () => {
        const query = new People(params, { em: em.fork(), company });
        return (await query.page({ plain: true, sparse: params.startsWith('fields'), total: false })).items;
      };
      await bench.compare(`${what}${isAnalysed ? '' : ', without statistics'}`, {
        ours: pageFor(1),
        against: pageFor(everyTenant),
        target: { atMost: 2 },
      });
    }
  }
}
