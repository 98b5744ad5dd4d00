import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(`
  import { type Collection, defineEntity, type EntityManager, p, type Ref, sql } from '@mikro-orm/sqlite';
  import { param } from 'siftscope';
  import { EntityQuery, type Page, repositoryFor } from 'siftscope/mikro-orm';
  import { Company, Project, User } from '../../playground/entities.js';

  declare const em: EntityManager;
  declare const company: Company;
  class Users extends EntityQuery<User, { company: Company }> {
    isStaff() { return true; }
  }
`);

const inClass = (declarations, base = 'Users') => `class Subject extends ${base} { static { ${declarations} } }`;

compiles(
  'a whole class needs no annotation',
  inClass(`
    this.entity(User);
    this.baseScope(({ company }) => ({ company }));
    this.filterBy('name', 'company', 'department.name', 'projects.users.email');
    this.filterBy('salary', { if: 'isStaff', operators: ['gt'], as: 'pay' });
    this.filterBy('email', 'role', { if: ({ company }) => company.active });
    this.filterBy(param.boolean('placed'), (_, placed) => {
      same<typeof placed, boolean>(true);
      return { department: placed ? { $ne: null } : null };
    });
    this.searchBy('q', ['name', 'department.name']);
    this.sortBy('name', 'department.name', { nulls: 'first', tiebreaker: '-createdAt' });
    this.sortBy('length', ({ scope }) => 'length(' + scope.alias + '.name)');
    this.sortBy(/mod(\\d)/, (_, [, divisor]) => sql\`id % \${Number(divisor)}\`);
    this.operator('length', { on: ['text'], takes: 'number', condition: (column, n) => sql\`length(\${column}) = \${n}\` });
    this.configure({ timeZone: 'Europe/Oslo', keys: { sort: 'order' }, globalFilters: (query) => ({ a: query.isStaff() }) });
    this.sifter('wide', (sift) => sift.filterBy('department.company.name'));`),
);

const MISSPELT = {
  'a filter': `this.filterBy('name', 'emial');`,
  'a filter with options': `this.filterBy('emial', { as: 'mail' });`,
  'a sort': `this.sortBy('emial');`,
  'a sort with options': `this.sortBy('emial', { nulls: 'first' });`,
  'a search': `this.searchBy('q', ['name', 'emial']);`,
  'a filter in a sifter': `this.sifter('on', (sift) => sift.filterBy('emial'));`,
};
for (const [what, declaration] of Object.entries(MISSPELT)) {
  fails(`${what} with a misspelt path`, /emial/, inClass(declaration));
}

fails(
  'a typo after a relation, with the choices',
  /"department\.nmae".*"department\.name"/s,
  inClass(`this.filterBy('department.nmae');`),
);
fails('a typo in a relation', /"projcts\.name"/, inClass(`this.sortBy('projcts.name');`));
fails('a path that goes on after a value', /"createdAt\.getTime"/, inClass(`this.filterBy('createdAt.getTime');`));
fails('a member of a collection', /"projects\.length"/, inClass(`this.filterBy('projects.length');`));
fails('a typo in an inline definition', /"titel"/, `EntityQuery.define(Project, (query) => query.filterBy('titel'));`);
fails('another entity', /typeof Project/, inClass('this.entity(Project);'));
fails('a condition that is no method', /isAdmin/, inClass(`this.filterBy('name', { if: 'isAdmin' });`));
fails('a custom filter on no property', /nmae/, inClass(`this.filterBy(param.string('a'), (_, nmae) => ({ nmae }));`));
compiles('a query without an entity manager', `new Users('', { company }).resolvedScope('paginated');`);
fails('a query without its attribute', /'company' is missing/, `new Users('', { em });`);

compiles(
  'paths through references, embeddables and inferred entities',
  `interface Post { id: number; author?: Ref<User> | null; place: { city: string }; replies: Collection<Post> }
  ${inClass(`this.filterBy('author.department.name', 'place.city', 'replies.author');`, 'EntityQuery<Post>')}
  const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), owner: () => p.manyToOne(User).ref() } });
  EntityQuery.define(Tag, (query) => {
    query.filterBy('owner.name');
    // @ts-expect-error
    query.filterBy('owner.nmae');
  });`,
);

compiles(
  'a base class that leaves its entity open',
  `class Application<Entity extends object> extends EntityQuery<Entity> { static { this.filterBy('id'); } }
  class Projects extends Application<Project> {
    static {
      this.filterBy('archived');
      // @ts-expect-error
      this.filterBy('email');
    }
  }`,
);

// A type that listed all paths would need 12^12 of them here, and the compiler would give up with an error.
const NODES = Array.from({ length: 12 }, (_, position) => `n${position}`);
const WEB = NODES.map(
  (node) => `interface ${node} { id: number; ${NODES.map((other) => `${other}: Collection<${other}>;`).join(' ')} }`,
).join('\n');
const longPath = (end) => inClass(`this.filterBy('${NODES.join('.')}.${end}');`, 'EntityQuery<n0>');
compiles('a long path among entities that all refer to each other', WEB + longPath('id'));
fails('a typo at its end', /n11\.di"/, WEB + longPath('di'));

compiles(
  'results and repositories have the entity and the attributes',
  `const page = await new Users('', { em, company }).page();
  same<typeof page, Page<User>>(true);
  for await (const user of new Users('', { em, company })) same<typeof user, User>(true);

  class UserRepository extends repositoryFor(Users) {}
  declare const users: UserRepository;
  same<ReturnType<typeof users.filter>, Users>(true);
  users.filter('name=Ann', { company, scope: users.qb() });
  // @ts-expect-error
  users.filter('name=Ann');`,
);
