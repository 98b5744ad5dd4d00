import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(`
  import { param, Query } from 'siftscope';
  import { EntityQuery, type Mixin } from 'siftscope/mikro-orm';

  declare class Tag { id: number; name: string; createdAt: Date }
  declare class Vote { id: number }

  const searchable: Mixin<{ name: string }> = (query) => query.searchBy('q', ['name']);
  const own: Mixin<{ id: number }, { user: number }> = (query) => query.query(({ user }) => ({ id: user }));
  const small: Mixin = (query) => query.paginate({ perPage: 2 });
`);

compiles(
  'a mixin fits a class, a generic base class, a sifter and another mixin',
  `const dated: Mixin<{ name: string; createdAt: Date }> = (query) => {
    query.use(searchable, small, (inner) => inner.sortBy('createdAt'));
    query.queryBy(param.string('is'), ({ scope }, name) => scope.where({ name }));
  };
  class Base<Entity extends { name: string }> extends EntityQuery<Entity, { user: number }> {
    static { this.use(searchable); }
  }
  class Tags extends Base<Tag> {
    static {
      this.use(own, dated, (query) => query.filterBy('createdAt'));
      this.sifter('find', (sift) => sift.use(searchable));
    }
  }
  class Votes extends EntityQuery<Vote, object, { user: number }> { static { this.use(own, small); } }
  EntityQuery.define(Tag, (query) => query.use(searchable));`,
);

fails(
  'a mixin on an entity that lacks its property',
  /Property 'name' is missing in type 'Vote'/,
  'EntityQuery.define(Vote, (query) => query.use(searchable));',
);

fails(
  'a mixin on a class that lacks its attribute',
  /Property 'user' is missing/,
  'EntityQuery.define(Vote, (query) => query.use(own));',
);

fails('a mixin on a plain Query', /not assignable to parameter/, 'Query.define((query) => query.use(small));');

fails(
  'a path that the mixin does not ask for',
  /"createdAt"/,
  `const wrong: Mixin<{ name: string }> = (query) => query.sortBy('createdAt');`,
);

fails(
  'a function that takes something else than the class',
  /not assignable to parameter/,
  'EntityQuery.define(Tag, (query) => query.use((count: number) => void count));',
);
