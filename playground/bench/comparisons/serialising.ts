import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/core';
import { respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import { numbers } from '../database.js';

const Country = defineEntity({
  name: 'Country',
  properties: { id: p.integer().primary(), name: p.string(), people: () => p.oneToMany(Person).mappedBy('country') },
});
const Person = defineEntity({
  name: 'Person',
  properties: { id: p.integer().primary(), name: p.string(), country: () => p.manyToOne(Country) },
});

const People = EntityQuery.define(Person, (query) => {
  query.includeBy('country');
  query.paginate({ maxPerPage: 1000 });
});
const CLASSES = { native: People, 'JSON:API': People.define((query) => query.configure({ protocol: 'json-api' })) };

export default {
  about: 'respond and JSON.stringify for items that share an included row, against a tenth of the items',
  drivers: ['sqlite'],
  async run(bench) {
    const many = bench.size({ full: 1000, quick: 1000, check: 100 });
    const { em } = await bench.scratch(
      [Country, Person],
      [
        `${numbers(2)} insert into country (id, name) select n, 'country ' || n from numbers`,
        `${numbers(many)} insert into person (id, name, country_id) select n, 'person ' || n, n % 2 + 1 from numbers`,
      ],
    );
    for (const [name, Class] of Object.entries(CLASSES)) {
      const textOf = (size: number) => async () => {
        const url = `/people?include=country&page[size]=${size}`;
        return JSON.stringify((await respond(new Class(url, { em: em.fork() }), url)).body);
      };
      const peopleIn = (text: unknown) => String(text).match(/"person \d+"/g)?.length;
      await bench.compare(`${name} response of ${many} items with an include, over ${many / 10}`, {
        ours: textOf(many),
        against: textOf(many / 10),
        target: { atMost: 15 },
        check: (large, small) => assert.deepEqual([peopleIn(large), peopleIn(small)], [many, many / 10]),
      });
    }
  },
} satisfies Comparison;
