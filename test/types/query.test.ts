import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(`
  import { AsyncLocalStorage } from 'node:async_hooks';
  import type { EntityManager, QueryBuilder } from '@mikro-orm/sqlite';
  import { type GuardViolationError, type InvalidParamsError, param, Query } from 'siftscope';
  import { Company, User } from '../../playground/entities.js';

  declare const em: EntityManager;
  declare const company: Company;
  class Users extends Query<QueryBuilder<User>, { em: EntityManager; company: Company }> {
    isStaff() { return true; }
  }
  const users = new Users({}, { em, company });
`);

const inClass = (declarations) => `class Subject extends Users { own() { return 1; } static { ${declarations} } }`;

compiles(
  'a whole class needs no annotation',
  inClass(`
    this.defaults({ onlyActive: true });
    this.baseScope(({ em, company }) => em.qb(User).where({ company }));
    this.guard(({ company }) => company.active, 'company is suspended');
    this.queryBy('onlyActive', ({ scope }) => scope.where({ active: true }));
    this.queryBy(param.date('from'), param.date('to'), ({ scope }, from, to) =>
      scope.where({ createdAt: { $gte: from, $lt: to } }));
    this.queryBy({ role: 'admin' }, (query) => query.scope, { index: 'last', if: (query) => query.isStaff() });
    this.sifter('paginated', (sift) => {
      sift.defaults({ page: 1, perPage: 25 });
      sift.queryBy('page', 'perPage', ({ scope }, page, perPage) => scope.limit(perPage, (page - 1) * perPage));
    });`),
);

compiles(
  "a block sees the scope, the attributes and the subclass's methods",
  inClass(`this.query((query) => {
    same<typeof query.scope, QueryBuilder<User>>(true);
    same<typeof query.company, Company>(true);
    same<typeof query.attrs.company, Company>(true);
    same<ReturnType<typeof query.own>, number>(true);
  });`),
);

compiles(
  'options may stand before a block or a sifter',
  inClass(`
    this.queryBy(param.integer('id'), { index: 1 }, (_, id) => ({ id }));
    this.queryBy(param.integer('id'), { if: (query, id) => query.isStaff() && id > 0 }, (_, id) => void same<typeof id, number>(true));
    this.queryBy(param.integer('id'), { allowBlank: true }, (_, id) => void same<typeof id, number | undefined>(true));
    this.query({ unless: (query) => query.isStaff() }, ({ none }) => none());
    this.sifter('audit', { internal: true, if: (query) => query.isStaff() }, (sift) => sift.defaults({ page: 1 }));
    this.siftBy(param.integer('id'), { allowBlank: true }, (_, id) => void same<typeof id, number | undefined>(true));`),
);

compiles(
  'so does a block in a nested sifter',
  inClass(`this.siftBy(param.integer('id'), (sift, id) => sift.sifter('deep', (inner) => inner.query((query) => {
    same<typeof id, number>(true);
    same<typeof query.scope, QueryBuilder<User>>(true);
    same<ReturnType<typeof query.own>, number>(true);
  })));`),
);

compiles(
  'a block may return a joined or selected builder, a condition or nothing',
  inClass(`
    this.query(({ scope }) => scope.join('department', 'd').where({ 'd.name': 'Design' }));
    this.query(({ scope }) => scope.select('id'));
    this.query(() => ({ department: { name: 'Design' } }));
    this.query(({ guard }) => guard(true));
    this.query(() => null, { unless: 'isStaff' });`),
);

compiles(
  'resolvedScope returns the type of the builder',
  `const scope = users.resolvedScope('paginated', { onlyActive: false });
  same<typeof scope, QueryBuilder<User>>(true);
  const built = Users.build({ em, company, scope: em.qb(User, 'u').join('u.projects', 'p') }).resolvedScope();
  same<typeof built, QueryBuilder<User>>(true);`,
);

compiles(
  'ok tells the results of safeResolve apart',
  `const result = users.safeResolve();
  if (result.ok) same<typeof result.scope, QueryBuilder<User>>(true);
  else same<typeof result.error, InvalidParamsError | GuardViolationError>(true);`,
);

compiles(
  'any scope will do, and then no attributes are needed',
  `const Words = (Query<string[]>).define((query) => query.query(({ scope }) => scope.toSorted()));
  const words = new Words().resolvedScope();
  same<typeof words, string[]>(true);`,
);

compiles(
  'attributes from a context may be left out',
  `class Subject extends Query<string, { locale: string }, { company: Company }> {
    static {
      this.context(new AsyncLocalStorage<{ company: Company }>());
      this.baseScope(({ company, locale }) => company.name + locale);
    }
  }
  new Subject({}, { locale: 'en' });`,
);

fails('a missing attribute', /'company' is missing/, 'new Users({}, { em });');
fails('a missing attribute in build', /'company' is missing/, 'Users.build({ em });');
fails('no attributes at all', /Expected 2 arguments/, 'new Users({});');
fails(
  'an attribute of another type',
  /'number' is not assignable to type 'Company'/,
  'Users.build({ em, company: 1 });',
);
fails("another entity's builder as the scope", /mainAlias/, 'Users.build({ em, company, scope: em.qb(Company) });');
fails('overrides before keys', /not assignable/, `users.resolvedScope({ page: 1 }, 'paginated');`);

for (const [title, message, declarations] of [
  ['a misspelt property in where', /'actve'/, `this.queryBy('a', ({ scope }) => scope.where({ actve: true }));`],
  ['a misspelt property in a returned condition', /actve/, `this.queryBy('a', () => ({ actve: true }));`],
  [
    'a misspelt property in a sifter',
    /'actve'/,
    `this.sifter('a', (s) => s.query((q) => q.scope.where({ actve: 1 })));`,
  ],
  ['an unknown attribute', /'viewer' does not exist/, 'this.query(({ viewer }) => {});'],
  ['an unknown method', /'isAdmin' does not exist/, 'this.guard((query) => query.isAdmin());'],
  ['an unknown method as a condition', /isStuff/, `this.query(() => {}, { if: 'isStuff' });`],
  ['a change to an attribute', /read-only/, 'this.query((query) => { query.company = company; });'],
  ['a change to a param', /only permits reading/, 'this.query((query) => { query.params.a = 1; });'],
  ["another entity's builder from a block", /mainAlias/, 'this.query(({ em }) => em.qb(Company));'],
  ['an async guard', /Promise<boolean>/, 'this.guard(async () => true);'],
  ['an async condition', /Promise<boolean>/, 'this.query(() => {}, { if: async () => true });'],
  ['an async block', /Promise</, 'this.query(async ({ scope }) => scope);'],
  ['an unknown index', /"middle"/, `this.query(() => {}, { index: 'middle' });`],
]) {
  fails(title, message, inClass(declarations));
}
