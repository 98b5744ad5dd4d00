// Each way in which MikroORM types a relation, in declarations, in `include` and as a scope.
import { snippetTests } from '../support/compiler.js';
import { isFirstMinor } from '../support/orm-version.js';

const { compiles, fails } = snippetTests(`
  import { type Collection, defineEntity, type EntityManager, type EntityRef, type Hidden, type InferEntity,
    ${isFirstMinor ? '' : 'type LazyRef,'} type Opt, p, type Ref, type Reference, type Rel } from '@mikro-orm/sqlite';
  import { respond } from 'siftscope/http';
  import { EntityQuery, field, repositoryFor } from 'siftscope/mikro-orm';
  import { Company, Project, User } from '../../playground/entities.js';

  declare const em: EntityManager;
  declare const company: Company;
  class Users extends EntityQuery<User, { company: Company }> {}
  const users = new Users('', { company });
`);

/** The type of the property `by`, and the way from it to the loaded user. */
const RELATIONS = [
  ['User', ''],
  ['User | null', '!'],
  ['User & Opt', ''],
  ['User & Hidden', ''],
  ['Rel<User>', ''],
  ['Ref<User>', '.$'],
  ['Ref<User> | null', '!.$'],
  ['Ref<User> & Opt', '.$'],
  ['EntityRef<User>', '.$'],
  ['Reference<User>', '.$'],
  ['LazyRef<User>', ''],
  ['LazyRef<User> | null | undefined', '!'],
  ['Collection<User>', '.$[0]!'],
  ['Collection<User, Post>', '.$[0]!'],
].filter(([type]) => !(isFirstMinor && type.startsWith('LazyRef')));

for (const [type, toUser] of RELATIONS) {
  const toPlain = type.startsWith('Collection') ? '[0]!' : '!';
  compiles(
    `a path through ${type}`,
    `interface Post { id: number; by: ${type} }
    class Posts extends EntityQuery<Post> {
      static {
        this.filterBy('by', 'by.name', 'by.department.name', field.count('projects', 'by.projects'));
        this.sortBy('by.name');
        this.includeBy('by.projects');
        // @ts-expect-error
        this.filterBy('by.nmae');
      }
    }
    for (const post of (await new Posts('', { em }).page({ include: ['by.projects'] })).items) {
      const name: string = post.by${toUser}.projects.$[0]!.name;
    }
    for (const post of (await new Posts('', { em }).page({ include: ['by.projects'], plain: true })).items) {
      const name: string = post.by${toPlain}.projects[0]!.name;
    }`,
  );
}

compiles(
  'paths through the relations of defineEntity',
  `const Tag = defineEntity({
    name: 'Tag',
    properties: {
      id: p.integer().primary(),
      lazy: () => p.manyToOne(User)${isFirstMinor ? '' : '.lazyRef()'}.nullable(),
      only: () => p.oneToOne(User).ref(),
      key: () => p.manyToOne(User).mapToPk(),
      either: () => p.manyToOne([User, Project]),
    },
  });
  EntityQuery.define(Tag, (query) => query.filterBy('lazy.department.name', 'only.email', 'key', 'either'));`,
);

if (!isFirstMinor) {
  compiles(
    'a plain row has the key of a LazyRef',
    `interface Post { id: number; by: LazyRef<User> }
  const { items } = await new EntityQuery<Post>('', { em }).page({ plain: true });
  const by: (typeof items)[number]['by'] = 7;`,
  );
}

compiles(
  'cursor pages and streams have their includes as loaded',
  `(await users.cursorPage({ include: ['projects.users'] })).items[0]?.projects.$[0]?.users.$;
  for await (const user of users.stream({ include: ['projects'] })) user.projects.$;
  await respond(users, '/users', { include: ['department.company'], total: false });
  await respond(users, '/users');
  const anyOf = <Entity extends object>(query: EntityQuery<Entity>) => respond(query, '/', { plain: true });
  declare const either: Users | EntityQuery<Project>;
  await respond(either, '/', { include: ['company'] });`,
);
fails('a relation that was not included, as loaded', /'\$'/, `(await users.page()).items[0]?.projects.$;`);
fails('a misspelt include', /projcts/, `users.page({ include: ['projcts'] });`);
fails('a misspelt include of a response', /nmae/, `respond(users, '/users', { include: ['projects.nmae'] });`);
fails('a misspelt option of a response', /totl/, `respond(users, '/users', { totl: false });`);

compiles(
  'a builder or a collection as the scope, without em',
  `new Users('', { company, scope: em.qb(User, 'u').join('u.department', 'd') });
  new Users('', { company, scope: company.users });
  users.withScope(company.users);`,
);
fails('a collection of another entity', /Department/, `new Users('', { company, scope: company.departments });`);

compiles(
  'a repository takes another query class for one call, with its attributes',
  `class Mine extends EntityQuery<User, { me: User }> {}
  class UserRepository extends repositoryFor(Users) {}
  declare const repository: UserRepository;
  declare const me: User;
  const query = repository.filter('', { me }, { query: Mine });
  same<typeof query, Mine>(true);
  // @ts-expect-error
  repository.filter('', { company }, { query: Mine });`,
);
