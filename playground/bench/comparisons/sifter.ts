import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/sql';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import { numbers } from '../database.js';
import { inTurn } from '../measure.js';

const [FILTERS, ENTITIES, TEAMS] = [500, 200, 10];

const id = () => p.integer().primary();
const Owner = defineEntity({ name: 'Owner', properties: { id: id(), team: p.integer(), name: p.string() } });
const Task = defineEntity({
  name: 'Task',
  properties: { id: id(), team: p.integer(), points: p.integer(), owner: () => p.manyToOne(Owner) },
  indexes: [{ properties: ['team'] }],
});
const bystanders = range(ENTITIES - 2).map((number) =>
  defineEntity({
    name: `Bystander${number}`,
    properties: { id: id(), team: p.integer(), owner: () => p.manyToOne(Owner) },
  }),
);

const Wide = EntityQuery.define(Task, (query) => {
  query.tenant('team');
  for (const number of range(FILTERS))
    query.filterBy(number % 2 === 0 ? 'points' : 'owner.name', { as: `field${number}` });
});

const CASES: Record<string, { params: string; declare(query: typeof Wide): void }> = {
  filterBy: { params: 'points_lt=5', declare: (query) => query.filterBy('points') },
  restrict: { params: '', declare: (query) => query.restrict(Task, () => ({ points: { $lt: 5 } })) },
};

export default {
  about: 'A sifter that calls filterBy or restrict, against a class that declares the same itself',
  drivers: ['sqlite'],
  async run(bench) {
    const { em } = await bench.scratch(
      [Owner, Task, ...bystanders],
      [
        `${numbers(TEAMS)} insert into owner (id, team, name) select n, n - 1, 'owner ' || n from numbers`,
        `${numbers(TEAMS * 20)} insert into task (id, team, points, owner_id)
          select n, n % ${TEAMS}, n / ${TEAMS} % 10, 1 + n % ${TEAMS} from numbers`,
      ],
    );
    const expected = (await em.fork().find(Task, { team: 0, points: { $lt: 5 } }, { orderBy: { id: 'asc' } })).map(
      (task) => task.id,
    );
    for (const [name, { params, declare }] of Object.entries(CASES)) {
      const idsBy = (Query: typeof Wide) =>
        inTurn(
          range(TEAMS).map((team) => async () => {
            const query = new Query(`view=small&${params}`, { em: em.fork(), team } as never);
            return (await query.page({ plain: true })).items.map((task) => task.id);
          }),
        );
      await bench.compare(`${name} in a sifter, over in the class, with ${FILTERS} filters and ${ENTITIES} entities`, {
        ours: idsBy(Wide.define((query) => query.siftBy({ view: 'small' }, (sift) => declare(sift as never)))),
        against: idsBy(Wide.define(declare)),
        check: (...answers) => assert.deepEqual(answers, [expected, expected]),
        // A sifter declares again at each request, but its cost must not grow with the filters or the entities.
        target: { atMost: 1.5 },
      });
    }
  },
} satisfies Comparison;
