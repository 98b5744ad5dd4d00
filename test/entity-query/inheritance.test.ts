import { defineEntity, p } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { client } from './support/requests.js';

/** The same farm twice: its animals in a single table, and in a table per type. */
function farm(prefix, strategy) {
  const Barn = defineEntity({
    name: `${prefix}Barn`,
    properties: {
      id: p.integer().primary(),
      name: p.string(),
      animals: () => p.oneToMany(Animal).mappedBy('barn'),
      dogs: () => p.oneToMany(Dog).mappedBy('guards'),
      favourite: () => p.manyToOne(Dog).nullable(),
    },
  });
  const Animal = defineEntity({
    name: `${prefix}Animal`,
    abstract: true,
    ...strategy,
    properties: { id: p.integer().primary(), name: p.string(), barn: () => p.manyToOne(Barn).inversedBy('animals') },
  });
  const Dog = defineEntity({
    name: `${prefix}Dog`,
    extends: Animal,
    properties: { tricks: p.integer(), guards: () => p.manyToOne(Barn).nullable() },
  });
  const Cat = defineEntity({ name: `${prefix}Cat`, extends: Animal, properties: { lives: p.integer() } });
  return { Barn, Animal, Dog, Cat };
}

const FARMS = {
  'a single table': farm('Single', { discriminatorColumn: 'type' }),
  'a table per type': farm('Split', { inheritance: 'tpt' }),
};

const test = onEachDatabase(Object.values(FARMS).flatMap(Object.values), async (em) => {
  for (const { Barn, Dog, Cat } of Object.values(FARMS)) {
    const [red, blue] = ['red', 'blue'].map((name, position) => em.create(Barn, { id: position + 1, name }));
    await em.flush();
    const rex = em.create(Dog, { id: 1, name: 'Rex', barn: red, tricks: 3, guards: blue });
    em.create(Dog, { id: 2, name: 'Ace', barn: blue, tricks: 1 });
    em.create(Cat, { id: 3, name: 'Max', barn: red, lives: 9 });
    await em.flush();
    blue.favourite = rex;
    await em.flush();
  }
});

for (const [layout, { Barn, Animal, Dog, Cat }] of Object.entries(FARMS)) {
  const Animals = EntityQuery.define(Animal, (query) => {
    query.filterBy('name', 'barn', 'barn.name');
    query.filterBy(param.string('called'), (_, name) => ({ name }));
    query.sortBy('name', 'barn.name');
  });
  const Dogs = Animals.define((query) => {
    query.entity(Dog);
    query.filterBy('tricks');
  });

  test(`with ${layout}, a superclass lists all its kinds`, async (t, em) => {
    await client(t, Animals, { em }).finds({ 'sort=name': [2, 3, 1], 'barn.name=red': [1, 3], 'called=Max': [3] });
    const { items } = await new Animals('name=Max', { em: em.fork() }).page();
    t.deepEqual([items[0] instanceof Cat.class, items[0].lives], [true, 9]);
  });

  test(`with ${layout}, a subclass lists its own, by inherited properties too`, async (t, em) => {
    await client(t, Dogs, { em }).finds({
      'sort=name': [2, 1],
      'sort=-barn.name': [1, 2],
      'name_cont=x&tricks_gt=1': [1],
      'filter[not][name]=Rex': [2],
      'filter[or][0][name]=Max&filter[or][1][barn]=2': [2],
      'filter[not][called]=Rex': [2],
    });
    t.like((await new Dogs('', { em: em.fork() }).page()).items[0], { name: 'Rex', tricks: 3 });
  });

  test(`with ${layout}, a path leads to a subclass`, (t, em) => {
    const Barns = EntityQuery.define(Barn, (query) => {
      query.filterBy('animals.name', 'dogs.name', 'dogs.tricks', 'favourite.name');
      query.sortBy('favourite.name');
    });
    return client(t, Barns, { em }).finds({
      'animals.name=Max': [1],
      'dogs.name=Rex&dogs.tricks=3': [2],
      'favourite.name_not_eq=Rex': [1],
      'sort=favourite.name': [2, 1],
    });
  });

  test(`with ${layout}, global filters hold on inherited properties and relations`, async (t, em) => {
    const filters = [
      { name: 'noRex', entity: [Animal, Dog], cond: { name: { $ne: 'Rex' } } },
      { name: 'notRed', entity: Barn, cond: { name: 'blue' } },
    ];
    for (const filter of filters) {
      const fork = em.fork();
      fork.addFilter(filter);
      t.deepEqual(idsOf(await fork.fork().find(Dog, {})), [2]);
      await client(t, Dogs, { em: fork }).finds({ '': [2] });
    }
  });
}
