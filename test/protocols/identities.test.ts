// JSON:API tells rows apart by their type and id alone.
import { defineEntity, p, Type } from '@mikro-orm/core';
import ava from 'ava';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase, openDatabase } from '../support/databases.js';
import { endpoint } from './support.js';

class Code {
  constructor(readonly text) {}
}
class CodeType extends Type {
  convertToDatabaseValue = (code) => code?.text ?? code;
  convertToJSValue = (text) => (text instanceof Code ? text : new Code(text));
  getColumnType = () => 'varchar(10)';
}
class WrittenCodeType extends CodeType {
  toJSON = (code) => code.text;
}

const entity = (name, properties, options = {}) =>
  defineEntity({ name, properties: { id: p.integer().primary(), ...properties }, ...options });
const Boxed = entity('Boxed', { id: p.type(CodeType).primary() });
const Written = entity('Written', { id: p.type(WrittenCodeType).primary() });
const Hashed = entity('Hashed', { id: p.blob().primary() });
const Masked = entity('Masked', {
  id: p
    .integer()
    .primary()
    .serializer(() => 'x'),
});
const Settings = entity('Settings', {});
const Setting = entity('Setting', { label: p.string(), group: () => p.manyToOne(Settings) });
const view = (name, column) =>
  defineEntity({ name, expression: `select id as ${column} from masked`, properties: { [column]: p.integer() } });
const [Keyless, Numbered] = [view('Keyless', 'amount'), view('Numbered', 'id')];

const Animal = entity('Animal', {}, { abstract: true, inheritance: 'tpt' });
const subclass = (name, parent, properties) => defineEntity({ name, extends: parent, properties });
const Dog = subclass('Dog', Animal, { owner: () => p.manyToOne(Settings), home: () => p.manyToOne(Settings) });
const Cat = subclass('Cat', Animal, { home: () => p.manyToOne(Masked) });

const test = onEachDatabase(
  [Boxed, Written, Masked, Settings, Setting, Keyless, Numbered, Animal, Dog, Cat],
  async (em) => {
    for (const table of ['boxed', 'written']) await em.execute(`insert into ${table} (id) values ('A'), ('B')`);
    await em.insertMany(Masked, [{ id: 1 }, { id: 2 }]);
    await em.insert(Settings, { id: 1 });
    await em.insert(Setting, { id: 1, label: 'font', group: 1 });
    em.create(Dog, { id: 1, owner: 1, home: 1 });
    await em.flush();
  },
);

const ask = (em, Entity, params = '', declare = undefined, protocol = 'json-api') =>
  endpoint(
    protocol,
    EntityQuery.define(Entity, () => {}),
  )(em, params, declare);
const idsOf = async (reply) => (await reply).body.data.map(({ id }) => id).sort();
const refusal = (message) => ({ instanceOf: DeclarationError, message });

test('a primary key that is an object in JSON is refused, and works with a toJSON', async (t, em) => {
  await t.throwsAsync(ask(em, Boxed), refusal(/^Boxed: .* whose toJSON returns text/));
  t.deepEqual(await idsOf(ask(em, Written)), ['A', 'B']);
});

ava('a primary key of bytes is refused', async (t) => {
  const { orm, drop } = await openDatabase('sqlite', [Hashed]);
  t.teardown(drop);
  await orm.em.insert(Hashed, { id: Buffer.from('a') });
  await t.throwsAsync(ask(orm.em, Hashed), refusal(/^Hashed: .*bytes/));
});

test('rows whose ids are written alike are refused', async (t, em) => {
  await t.throwsAsync(ask(em, Masked), refusal(/^Masked: two rows have the same id/));
});

test('rows without a primary key need a property id', async (t, em) => {
  const sorted = (name) => (query) => query.sortBy(name);
  t.deepEqual(await idsOf(ask(em, Numbered, 'sort=id', sorted('id'))), ['1', '2']);
  await t.throwsAsync(ask(em, Keyless, 'sort=amount', sorted('amount')), refusal(/^Keyless: its protocol needs an id/));
  const { body } = await ask(em, Keyless, 'sort=amount', sorted('amount'), 'json-server');
  t.deepEqual(body, [{ amount: 1 }, { amount: 2 }]);
});

test('two entities with one type cannot be in one document', async (t, em) => {
  await t.throwsAsync(ask(em, Setting), refusal(/^Settings: Setting has the JSON:API type 'settings' too/));
  t.deepEqual(await idsOf(ask(em, Setting, '', (query) => query.selectBy('label'))), ['1']);
});

test("a subclass's relation is a relationship, unless subclasses disagree on its target", async (t, em) => {
  const relationships = { owner: { data: { type: 'settings', id: '1' } } };
  t.deepEqual((await ask(em, Animal)).body.data, [
    { type: 'animals', id: '1', attributes: { home: 1 }, relationships },
  ]);
  t.deepEqual((await ask(em, Animal, 'fields[animals]=owner')).body.data, [
    { type: 'animals', id: '1', relationships },
  ]);
});
