import { snippetTests } from '../support/compiler.js';

const { compiles } = snippetTests(
  `
  import { sql } from '@mikro-orm/core';
  import { respond } from 'siftscope/http';
  import { EntityQuery, type Sparse } from 'siftscope/mikro-orm';
  import { Company, User } from '../../playground/entities.js';

  declare const company: Company;
  class Users extends EntityQuery<User, { company: Company }> {}
  const query = new Users('', { company });
`,
  { isPacked: true },
);

compiles(
  'every method has a signature that can be called',
  `type Uncallable = {
    [Name in keyof Users]-?: Users[Name] extends (...args: never) => unknown
      ? [ThisParameterType<Users[Name]>] extends [never] ? Name : never
      : never;
  }[keyof Users & string];
  const uncallable: never = null as unknown as Uncallable;
  query.loaded().then((loaded) => same<typeof loaded, Users>(true));
  query.groups().then((groups) => groups[0]?.count);
  query.connection({ first: 1 }).then(({ edges }) => edges[0]?.node.name);`,
);

compiles(
  'one row has the type that its options give it',
  `const [row, sure, sparse] = [query.findOne('7'), query.findOneOrFail(7), query.findOne(7, { sparse: true })] as const;
  same<typeof row, Promise<User | null>>(true);
  same<typeof sure, Promise<User>>(true);
  same<typeof sparse, Promise<Sparse<User> | null>>(true);
  query.findOneOrFail(7, { plain: true, include: ['company'] }).then((user) => user.company.name);
  const [count, exists] = [query.count(), query.exists({ overrides: {} })] as const;
  same<[typeof count, typeof exists], [Promise<number>, Promise<boolean>]>(true);
  same<ReturnType<Users['count']>, Promise<number>>(true);
  // @ts-expect-error
  query.findOne(7, { include: ['compny'] });
  // @ts-expect-error
  query.findOne();
  // @ts-expect-error
  query.count({ name: 'ann' });`,
);

compiles(
  'a class keeps a method or an attribute that has one of these names',
  `class Subject extends Users {
    override count(list: string[], from: number, to: number) { return list.length + from + to; }
    override groups(name: string) { return [name]; }
    override exists = (name: string) => name !== '';
    override async findOne(email: string, isStrict: boolean) { return isStrict ? email : undefined; }
    async first() {
      const user = await this.findOneOrFail(1);
      same<typeof user, User>(true);
    }
    static { this.filterBy('name', { if: (own) => own.exists('a') && own.count([], 1, 2) > 0 }); }
  }
  const base: Users = new Subject('', { company });
  respond(new Subject('', { company }), '/users');

  class Least extends EntityQuery<User, { count: number; exists?: boolean }> {
    static { this.query(({ count, exists }) => (exists === true ? { id: { $gte: count + 1 } } : undefined)); }
  }
  new Least('', { count: 1, exists: true });`,
);

compiles(
  'the values of an update are typed by the entity',
  `const changed = query.updateAll({ name: 'ann', department: null, company, salary: sql\`salary + 1\` }, { expect: 1 });
  same<typeof changed, Promise<number>>(true);
  query.updateAll({ department: 3 }, { ids: ['1', 2] });
  // @ts-expect-error
  query.updateAll({ nmae: 'ann' });
  // @ts-expect-error
  query.updateAll({ name: 7 });
  // @ts-expect-error
  query.updateAll({ name: null });
  // @ts-expect-error
  query.updateAll({ projects: [1] });
  // @ts-expect-error
  query.deleteAll({ ids: 7 });
  class Subject extends Users { override deleteAll(reason: string) { return reason; } }`,
);
