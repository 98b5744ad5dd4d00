import { snippetTests } from '../support/compiler.js';

const { compiles } = snippetTests(`
  import { type FilterQuery, raw } from '@mikro-orm/core';
  import { param } from 'siftscope';
  import { EntityQuery } from 'siftscope/mikro-orm';
  import { Project, User } from '../../playground/entities.js';

  class Base extends EntityQuery<Project, { isAdmin: boolean; ids: number[] }> {}
`);

compiles(
  "a rule may name an enum's values without a cast",
  `class Subject extends Base {
    static {
      this.restrict(User, () => ({ role: 'admin' }));
      this.restrict(User, () => ({ role: ['admin', 'manager'] }));
      this.restrict(User, ({ ids }) => ({ $or: [{ role: { $in: ['admin'] } }, { id: ids }] }));
      this.restrict(User, ({ isAdmin }) => (isAdmin ? {} : { role: 'member' }));
      this.restrict(User, () => ({ $and: [{ id: [1, 2] }, { role: 'admin' }] }));
      this.restrict(Project, () => ({ users: { $some: { role: 'admin' } } }));
    }
  }
  EntityQuery.define(Project, (query) => {
    query.restrict(User, () => ({ role: 'admin' }));
    query.sifter('staff', (sift) => sift.restrict(User, () => ({ role: 'admin' })));
  });`,
);

compiles(
  "a rule is raw SQL or a condition of the rule's own entity",
  `class Subject extends Base {
    static {
      this.restrict(User, () => raw('1 = 1'));
      this.restrict(User, (): FilterQuery<User> => ({ active: true }));
      this.restrict<typeof Subject, User>(User, () => ({ role: 'admin' }));
      // @ts-expect-error
      this.restrict(User, () => ({ role: 'boss' }));
      // @ts-expect-error
      this.restrict(User, () => ({ archived: false }));
      // @ts-expect-error
      this.restrict(User, async () => ({ active: true }));
    }
  }`,
);

compiles(
  "a block and a custom filter may name an enum's values without a cast",
  `class Subject extends EntityQuery<User> {
    static {
      this.query(() => ({ role: 'admin' }));
      this.queryBy('staff', () => ({ role: ['admin', 'manager'] }));
      this.filterBy(param.boolean('boss'), () => ({ role: 'admin' }));
    }
  }`,
);
