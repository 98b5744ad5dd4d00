import { DeclarationError, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const Members = memberQuery((query) => query.queryBy('name', (_, name) => ({ name })));

test('a resolution changes neither the instance nor the params, so it can be repeated', async (t, em) => {
  const params = { name: ['ann', 'bob'] };
  const Counting = Members.define((query) => {
    query.sifter('active', (sift) => {
      sift.defaults({ active: true });
      sift.queryBy('active', (_, active) => ({ active }));
    });
    query.query((sifted) => void Object.assign(sifted, { touched: true }));
  });
  const query = new Counting(params, { em });
  for (let round = 0; round < 2; round += 1) {
    t.deepEqual(await ids(query.resolvedScope('active')), [1]);
    t.deepEqual(await ids(query.resolvedScope()), [1, 2]);
  }
  t.deepEqual([query.params, params], [{ name: ['ann', 'bob'] }, { name: ['ann', 'bob'] }]);
  t.deepEqual([Object.isFrozen(params), query.touched, query.scope], [false, undefined, undefined]);
  t.throws(() => query.params.name.push('cy'), { instanceOf: TypeError });
});

test('a builder that a base scope shares between resolutions stays as it is', async (t, em) => {
  const shared = em.qb(Member).where({ tenant: 1 });
  const rows = rowsOf(
    Query.define((query) => {
      query.baseScope(() => shared);
      query.queryBy('name', ({ scope }, name) => scope.andWhere({ name }));
    }),
    em,
  );
  t.deepEqual([await rows('name=ann'), await rows('name=bob'), await ids(shared)], [[1], [2], OWN]);
});

test('a block may resolve again with other keys, from the original params', async (t, em) => {
  const Nesting = Members.define((query) => {
    query.sifter('inactive', (sift) => sift.query(({ scope }) => scope.select('m.id').where({ active: false })));
    query.queryBy('rest', (sifted) => {
      t.deepEqual(sifted.safeResolve().meta.params, { name: ['ann', 'bob'] });
      return { id: { $nin: sifted.resolvedScope('inactive') } };
    });
  });
  t.deepEqual(await rowsOf(Nesting, em)('name=ann&name=bob', 'rest', { name: ['bob', 'cy'] }), [3]);
});

test('endless nesting is a clear error, after which the query still works', async (t, em) => {
  const rows = rowsOf(
    Members.define((query) => query.queryBy('loop', (sifted) => sifted.resolvedScope())),
    em,
  );
  await t.throwsAsync(rows('loop=1'), { instanceOf: DeclarationError, message: /nest without end/ });
  t.deepEqual(await rows(), OWN);
});

test('#private members, fields and getters work in blocks', async (t, em) => {
  class Private extends Members {
    #first = 1;
    second = 0;
    third = () => Number(this.params.third);

    get fourth() {
      return this.#double(2);
    }

    #double(value) {
      return value * 2;
    }

    static {
      this.query((query) => ({ id: [query.#first, query.second, query.third(), query.fourth] }));
    }
  }
  const query = Object.assign(new Private({}, { em }), { second: 2 });
  t.deepEqual(await ids(query.resolvedScope({ third: 3 })), OWN);
});

test('a constructor that passes its arguments on works, also when it adds attributes', async (t, em) => {
  class Same extends Members {
    #id;

    constructor(params, attributes) {
      super(params, attributes);
      this.#id = attributes.optional ?? attributes.id;
    }

    static {
      this.query((query) => ({ id: query.#id }));
    }
  }
  class Adding extends Members {
    constructor(params, attributes) {
      super(params, { em, ...attributes });
    }
  }
  t.deepEqual(await rowsOf(Same, em, { id: 2 })(), [2]);
  t.deepEqual(await ids(new Adding('name=cy').resolvedScope()), [3]);
});

for (const [title, make] of Object.entries({
  'takes no params': (em) =>
    new (class extends Members {
      constructor(manager) {
        super({}, { em: manager });
      }
    })(em),
  'takes something else for attributes': (em) =>
    new (class extends Members {
      constructor(params, _viewer = {}) {
        super(params, { em });
      }
    })({}, { id: 1 }),
  'holds an attribute back': (em) =>
    new (class extends Members {
      constructor(params, { viewer: _viewer, ...attributes }) {
        super(params, attributes);
      }
    })({}, { em, viewer: 1 }),
  'takes a third argument': (em) =>
    new (class extends Members {
      constructor(params, attributes, _viewer) {
        super(params, attributes);
      }
    })({}, { em }, 1),
  'fails on the usual arguments': (em) =>
    new (class extends Members {
      constructor(request) {
        super(request.url.search, { em });
      }
    })({ url: { search: '' } }),
})) {
  test(`a constructor that ${title} is refused with the remedy`, (t, em) => {
    t.throws(() => make(em).resolvedScope(), { instanceOf: DeclarationError, message: /override fork\(\)/ });
  });
}

test('any constructor works once fork is overridden', async (t, em) => {
  class Own extends Members {
    #ids;

    constructor(allowed, search) {
      super(search, { em });
      this.#ids = allowed;
    }

    fork() {
      return new Own(this.#ids);
    }

    static {
      this.query((query) => ({ id: query.#ids }));
    }
  }
  t.deepEqual(await ids(new Own([1, 2], 'name=bob&name=cy').resolvedScope()), [2]);
});

test('fork must return a new instance', (t, em) => {
  class Same extends Members {
    fork() {
      return this;
    }
  }
  t.throws(() => new Same({}, { em }).resolvedScope(), { instanceOf: DeclarationError, message: /new instance/ });
});
