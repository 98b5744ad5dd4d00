// An entity from `defineEntity` carries metadata of its own, so it can look known to an ORM that lacks it.
import { defineEntity, MikroORM, p, RequestContext } from '@mikro-orm/sqlite';
import test from 'ava';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';

const id = p.integer().primary();
const Pet = defineEntity({ name: 'Pet', properties: { id, clinic: p.integer(), ownerId: p.integer() } });
const Owner = defineEntity({ name: 'Owner', properties: { id, name: p.string() } });

const pets = new MikroORM({ dbName: ':memory:', entities: [Pet], contextName: 'pets' });
const owners = new MikroORM({ dbName: ':memory:', entities: [Owner], contextName: 'owners' });

test.before(async () => {
  await pets.schema.create();
  await pets.em.fork().insert(Pet, { id: 1, clinic: 1, ownerId: 7 });
  await owners.schema.create();
  await owners.em.fork().insert(Owner, { id: 7, name: 'Ada' });
});
test.after.always(() => Promise.all([pets.close(), owners.close()]));

const OwnerQuery = EntityQuery.define(Owner, (query) => query.filterBy('name'));

test('a class that lists or links a schema that its ORM lacks names the remedy', async (t) => {
  const Linking = EntityQuery.define(Pet, (query) => query.link(Pet, 'owner', { entity: Owner, from: 'ownerId' }));
  for (const Mistaken of [OwnerQuery, Linking]) {
    await t.throwsAsync(new Mistaken('', { em: pets.em.fork() }).page(), {
      instanceOf: DeclarationError,
      message: /unknown to this ORM; add it to the ORM's 'entities'/,
    });
  }
});

test('of several ORMs in the request context, a class uses the one that has its schema', async (t) => {
  const { items } = await RequestContext.create([pets.em, owners.em], () => new OwnerQuery('name=Ada').page());
  t.like(items, [{ id: 7 }]);
});

test("a base class may list a schema of another ORM under 'sharedWhenNull'", async (t) => {
  const PetQuery = EntityQuery.define(Pet, (query) => query.tenant('clinic', { sharedWhenNull: [Owner] }));
  t.is(await new PetQuery('', { em: pets.em.fork(), clinic: 1 }).count(), 1);
});
