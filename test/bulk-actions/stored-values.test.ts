// Values that MikroORM treats specially are stored and found as they were given.
import { defineEntity, p, raw, sql, Type } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

/** The ORM writes the values of such a type into the text of the SQL. */
class Trimmed extends Type {
  convertToDatabaseValueSQL = (value) => `trim(${value})`;
  getColumnType = () => 'varchar(100)';
  compareAs = () => 'string';
}

const Spot = defineEntity({
  name: 'Spot',
  embeddable: true,
  properties: { lat: p.integer(), signText: p.string().nullable() },
});
const Address = defineEntity({
  name: 'Address',
  embeddable: true,
  properties: {
    city: p.string(),
    extra: p.json().nullable(),
    spot: () => p.embedded(Spot).object().nullable(),
    gates: () => p.embedded(Spot).array().nullable(),
  },
});
const Guide = defineEntity({
  name: 'Guide',
  properties: { id: p.integer().primary(), name: p.string(), tours: () => p.oneToMany(Tour).mappedBy('guide') },
});
const Tour = defineEntity({
  name: 'Tour',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    code: p.type(Trimmed).nullable(),
    notes: p.json().nullable(),
    guide: () => p.manyToOne(Guide).nullable(),
    start: () => p.embedded(Spot).object().nullable(),
    stops: () => p.embedded(Spot).array().nullable(),
    address: () => p.embedded(Address).nullable(),
  },
});

const ALIAS = '[::alias::]';
const NAMES = [`${ALIAS}.a`, `${ALIAS}.b`, 't0.a', 'plain', `x ${ALIAS}`, ALIAS];
const test = onEachDatabase([Spot, Address, Guide, Tour], async (em) => {
  for (const [at, name] of NAMES.entries()) {
    await em.insert(Guide, { id: at + 1, name });
    await em.insert(Tour, { id: at + 1, name, code: name, guide: at + 1 });
  }
});

const Tours = EntityQuery.define(Tour);

async function rolledBack(em, work) {
  await em.begin();
  try {
    await work();
  } finally {
    await em.rollback();
  }
}

const spot = { lat: 2, signText: `it's ${ALIAS}` };
for (const values of [
  { stops: null },
  { stops: [] },
  { stops: [spot], start: spot },
  { start: null },
  { address: { city: 'b', spot, gates: [spot], extra: { list: [ALIAS] } } },
  { address: { spot: null, gates: null, extra: null } },
  { name: ALIAS, code: ` ${ALIAS}.a `, notes: { [ALIAS]: ALIAS } },
]) {
  test(`updateAll stores what nativeUpdate stores: ${JSON.stringify(values)}`, (t, em) =>
    rolledBack(em, async () => {
      const old = { lat: 1 };
      const address = { city: 'a', spot: old, gates: [old], extra: { a: 1 } };
      await em.nativeUpdate(Tour, [1, 2], { name: '', code: '', guide: 1, start: old, stops: [old], address });
      await em.nativeUpdate(Tour, 1, values);
      t.is(await new Tours('', { em }).updateAll(values, { ids: [2] }), 1);
      const [native, ours] = await em.execute('select * from tour where id <= 2 order by id');
      t.deepEqual(ours, { ...native, id: 2 });
    }));
}

test('null clears the JSON columns of an inline embeddable too', (t, em) =>
  rolledBack(em, async () => {
    await em.nativeUpdate(Tour, 1, { address: { city: 'a', spot, gates: [spot], extra: { a: 1 } } });
    await new Tours('', { em }).updateAll({ address: null }, { ids: [1] });
    const cleared = ['city', 'spot', 'gates', 'extra'].map((name) => `address_${name} is null`).join(' and ');
    t.deepEqual(await em.execute(`select id from tour where id = 1 and ${cleared}`), [{ id: 1 }]);
  }));

test('a property inside a JSON column cannot be set alone', async (t, em) => {
  const inside = em.getMetadata(Tour).props.filter(({ name }) => /(start|spot).lat$/.test(name));
  t.is(inside.length, 2);
  for (const { name } of inside) {
    const update = new Tours('', { em }).updateAll({ [name]: 1 }, { ids: [1] });
    await t.throwsAsync(update, { instanceOf: DeclarationError, message: /has no column/ });
  }
});

test('raw SQL in updateAll gets the alias, and its values stay as they are', (t, em) =>
  rolledBack(em, async () => {
    const code = raw((alias) => `replace(${alias}.name, 'plain', ?)`, [ALIAS]);
    await new Tours('', { em }).updateAll({ code }, { ids: [4] });
    t.deepEqual(await em.execute('select code from tour where id = 4'), [{ code: ALIAS }]);
  }));

for (const [shape, declare] of Object.entries({
  'one table': () => {},
  'a join': (query) => query.query(({ scope }) => scope.join('guide', 'g')),
  'a join that repeats rows': (query) => query.query(({ scope }) => scope.join('guide', 'g').join('g.tours', 'o')),
})) {
  const Listed = Tours.define((query) => {
    const label = field.sql('label', 'text', (column) => sql`replace(${column('name')}, ${ALIAS}, 'found')`);
    query.filterBy('name', 'code', 'guide.name', 'guide.tours.code', label);
    query.sortBy('name', 'code', 'guide.name', label);
    query.sortBy(
      field.sql(
        'marked',
        'integer',
        (column) => sql`case when ${column('name')} in (${`it's \\ ? ${ALIAS}`}, ${NAMES[4]}) then 0 else 1 end`,
      ),
    );
    query.searchBy('q', ['name', 'guide.name'], { weights: { name: 2 } });
    declare(query);
  });
  const idsOf = ({ items }) => items.map(({ id }) => id);

  test(`the ORM's mark for an alias is plain text in filters and searches, with ${shape}`, async (t, em) => {
    for (const [params, expected] of [
      [{ name: NAMES[0] }, [1]],
      [{ code: NAMES[0] }, [1]],
      [{ code_in: [NAMES[0], NAMES[1]] }, [1, 2]],
      [{ 'guide.name': NAMES[0] }, [1]],
      [{ 'guide.tours.code': NAMES[0] }, [1]],
      [{ name_cont: ALIAS }, [1, 2, 5, 6]],
      [{ label: 'found.a' }, [1]],
      [{ q: ALIAS, sort: '-relevance,name' }, [6, 1, 2, 5]],
    ]) {
      const query = new Listed(params, { em });
      const label = JSON.stringify(params);
      t.deepEqual(idsOf(await query.page()), expected, label);
      t.deepEqual(idsOf(await query.cursorPage()), expected, label);
      t.deepEqual(idsOf({ items: await query.resolvedScope('paginated').getResultList() }), expected, label);
      await rolledBack(em, async () => t.is(await query.updateAll({ notes: { a: 1 } }), expected.length, label));
    }
  });

  test(`the ORM's mark for an alias is plain text in cursors, with ${shape}`, async (t, em) => {
    for (const [params, expected] of [
      [{ sort: 'name' }, [6, 1, 2, 4, 3, 5]],
      [{ sort: 'code' }, [6, 1, 2, 4, 3, 5]],
      [{ sort: 'guide.name' }, [6, 1, 2, 4, 3, 5]],
      [{ sort: 'marked' }, [5, 1, 2, 3, 4, 6]],
      [{ sort: 'label' }, [6, 1, 2, 4, 3, 5]],
      [{ q: ALIAS, sort: '-relevance,-name' }, [6, 5, 2, 1]],
    ]) {
      const ids = [];
      for (let after = ''; after !== null && ids.length <= NAMES.length; ) {
        const page = await new Listed({ ...params, perPage: 1, after }, { em }).cursorPage();
        ids.push(...idsOf(page));
        after = page.nextCursor;
      }
      t.deepEqual(ids, expected, params.sort);
      t.deepEqual(idsOf(await new Listed(params, { em }).page()), expected, params.sort);
    }
  });
}
