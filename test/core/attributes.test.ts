import { DeclarationError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

test('an attribute is reachable on the query and under attrs, in every kind of function', async (t, em) => {
  const Members = memberQuery((query) => {
    query.defaults(({ viewer }) => ({ viewerId: viewer.id }));
    query.guard(({ viewer }) => viewer.id);
    query.queryBy('viewerId', ({ viewer, attrs }, id) => ({ id: [id, viewer.id + 1, attrs.viewer.id + 2] }), {
      if: ({ viewer }) => viewer.id,
    });
  });
  t.deepEqual(await rowsOf(Members, em, { viewer: { id: 1 } })(), [1, 2, 3]);
});

test('attributes are read-only, and later changes to the given object do not reach them', async (t, em) => {
  const attributes = { em, id: 1 };
  const query = memberQuery((query) => query.query(({ id }) => ({ id }))).build(attributes);
  attributes.id = 2;
  t.throws(() => Object.assign(query, { id: 3 }), { instanceOf: TypeError });
  t.throws(() => Object.assign(query.attrs, { id: 3 }), { instanceOf: TypeError });
  t.deepEqual(query.attrs, { em, id: 1 });
  t.deepEqual(await ids(query.resolvedScope()), [1]);
});

test('an attribute that would hide a member is an error', (t, em) => {
  class Members extends memberQuery() {
    field = 1;
    method() {}
  }
  for (const name of ['params', 'guard', 'resolvedScope', 'constructor', 'method', 'field']) {
    const expected = { instanceOf: DeclarationError, message: new RegExp(`attribute '${name}' would hide a member`) };
    t.throws(() => new Members({}, { em, [name]: 1 }).resolvedScope(), expected);
  }
});

test('a param never becomes an attribute or the scope', async (t, em) => {
  t.deepEqual(await rowsOf(memberQuery(), em)('em=x&scope=y&attrs[em]=z'), OWN);
});
