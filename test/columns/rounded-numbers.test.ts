// `JSON.parse` reads 9007199254740993 as 9007199254740992, which may be the key of another row.
import { defineEntity, p } from '@mikro-orm/core';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { agGridRows } from 'siftscope/grids';
import { inputSchema, openApiParameters } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { column, undone } from '../support/tickets.js';

const [NEIGHBOUR, MEANT] = ['9007199254740992', '9007199254740993'];
const ROUNDED = JSON.parse(MEANT);

const Account = defineEntity({
  name: 'Account',
  properties: {
    id: p.bigint().primary(),
    name: p.string(),
    serial: p.bigint(),
    whole: p.decimal().precision(20).scale(0),
    code: p.string(),
    mass: p.double(),
    parent: () => p.manyToOne(Account).nullable(),
  },
});
const EXACT = ['id', 'serial', 'whole', 'code', 'parent'];
const Accounts = EntityQuery.define(Account, (query) => query.filterBy(...EXACT, 'mass'));

const test = onEachDatabase([Account], async (em) => {
  for (const [name, n] of Object.entries({ neighbour: NEIGHBOUR, meant: MEANT })) {
    const values = `${n}, '${name}', ${n}, ${n}, '${n}', 1e20`;
    await em.execute(`insert into account (id, name, serial, whole, code, mass) values (${values})`);
  }
  await em.execute('update account set parent_id = id');
});

const REFUSED = { instanceOf: InvalidParamsError, message: /beyond 2\^53, which is rounded; send it as text/ };

test('a filter refuses a rounded number where every digit counts, and takes the digits as text', async (t, em) => {
  const names = async (params) => (await new Accounts(params, { em }).page()).items.map(({ name }) => name);
  for (const field of EXACT) {
    for (const params of [{ [field]: ROUNDED }, { [field]: [1, -ROUNDED] }, { [field]: { not_eq: ROUNDED } }])
      await t.throwsAsync(names(params), REFUSED, field);
    t.deepEqual(await names({ [field]: MEANT }), ['meant'], field);
    t.deepEqual(await names({ [field]: Number.MAX_SAFE_INTEGER }), [], field);
  }
  t.deepEqual(await names({ mass: 1e20 }), ['neighbour', 'meant']);
});

test("a grid's filter refuses a rounded number too", async (t, em) => {
  const rowsOf = (filter) => {
    const filterModel = { serial: { filterType: 'number', type: 'equals', filter } };
    return agGridRows(Accounts, { startRow: 0, endRow: 10, filterModel }, { em });
  };
  await t.throwsAsync(rowsOf(ROUNDED), REFUSED);
  t.deepEqual(
    (await rowsOf(MEANT)).rowData.map(({ name }) => name),
    ['meant'],
  );
});

test('a rounded number is no key, no new value and no tenant', (t, em) =>
  undone(em, async (inner) => {
    const query = new Accounts('', { em: inner });
    await t.throwsAsync(query.findOne(ROUNDED), REFUSED);
    await t.throwsAsync(query.deleteAll({ ids: [ROUNDED] }), REFUSED);
    for (const field of ['serial', 'whole', 'parent'])
      await t.throwsAsync(query.updateAll({ [field]: ROUNDED }, { ids: [MEANT] }), REFUSED, field);
    const Tenanted = Accounts.define((accounts) => accounts.tenant('serial'));
    await t.throwsAsync(async () => new Tenanted('', { em: inner, serial: ROUNDED }).count(), {
      instanceOf: DeclarationError,
    });

    t.is(await query.updateAll({ mass: 1e21 }, { ids: [MEANT] }), 1);
    t.is(await query.deleteAll({ ids: [MEANT] }), 1);
    t.deepEqual(await column(inner, 'select name from account'), ['neighbour']);
  }));

test('schemas offer text for a column whose numbers may exceed 2^53', (t, em) => {
  const ajv = new Ajv2020({ strict: false });
  const WithDefault = Accounts.define((query) => query.defaults({ serial: 5 }));
  for (const Class of [Accounts, WithDefault]) {
    const tool = inputSchema(Class, { attributes: { em } })['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
    const parameters = openApiParameters(Class, { attributes: { em } });
    for (const field of ['id', 'serial', 'whole', 'parent']) {
      const { schema } = parameters.find(({ name }) => name === field);
      const verdicts = (isValid) => [MEANT, 5, 'five'].map(isValid);
      t.deepEqual(
        verdicts((value) => ajv.validate(tool, { [field]: value })),
        [true, true, false],
        field,
      );
      t.deepEqual(
        verdicts((value) => ajv.validate(schema, value)),
        [true, true, false],
        field,
      );
    }
  }
});
