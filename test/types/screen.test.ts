import { snippetTests } from '../support/compiler.js';

const { compiles } = snippetTests(`
  import { respond } from 'siftscope/http';
  import { EntityQuery, type Sparse } from 'siftscope/mikro-orm';
  import { Company, User } from '../../playground/entities.js';

  declare const company: Company;
  class Users extends EntityQuery<User, { company: Company }> {}
  const query = new Users('', { company });
`);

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
