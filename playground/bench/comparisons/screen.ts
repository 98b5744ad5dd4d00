import { defineEntity, p, type QueryResult } from '@mikro-orm/core';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Bench, Comparison } from '../bench.js';
import { numbers } from '../database.js';
import { inTurn, quickest, type Task } from '../measure.js';
import { Ticket } from './export/tickets.js';

const Tickets = EntityQuery.define(Ticket, (query) => {
  query.tenant('company');
  query.filterBy('status', 'minutes');
  query.sortBy('minutes');
});

/** Each of the small companies has 100 tickets. Company 0 has those of the bulk action. */
const COMPANIES = 100;

export default {
  about: 'findOne(), count() and updateAll(), against the quickest hand-written MikroORM code',
  parts: ['find-one', 'count', 'update-all', 'composite-ids'],
  async run(bench) {
    const many = bench.size({ full: 100_000, quick: 20_000, check: 500 });
    const few = COMPANIES * 100;
    const createdAt = bench.driver === 'sqlite' ? '1700000000000' : 'now()';
    const { em } = await bench.scratch(
      [Ticket],
      [
        `${numbers(few + many)} insert into ticket (id, company, subject, status, minutes, created_at)
        select n, case when n <= ${few} then 1 + (n - 1) / 100 else 0 end, 'Ticket ' || n,
          case when n <= ${few} and n % 4 = 0 then 'closed' else 'open' end, n % 5, ${createdAt} from numbers`,
        'create index ticket_company_status on ticket (company, status)',
      ],
    );
    const ask = (params: string, company: number) => new Tickets(params, { em: em.fork(), company } as never);
    const each = (task: (company: number) => unknown) =>
      inTurn(range(1, COMPANIES + 1).map((company) => () => task(company)));

    if (bench.wants('find-one')) {
      const subjectOf = (find: (id: number, company: number) => Promise<{ subject: string } | null>) => () =>
        each(async (company) => (await find(company * 100, company))?.subject);
      await compare(
        bench,
        'findOne',
        1,
        subjectOf((id, company) => ask('', company).findOne(String(id))),
        {
          'em.findOne': subjectOf((id, company) => em.fork().findOne(Ticket, { id, company })),
          'a builder': subjectOf((id, company) => em.fork().qb(Ticket).where({ id, company }).getSingleResult()),
        },
      );
    }
    if (bench.wants('count')) {
      await compare(bench, 'count', 1.1, () => each((company) => ask('status=open', company).count()), {
        'em.count': () => each((company) => em.fork().count(Ticket, { company, status: 'open' })),
        'a builder': () => each((company) => em.fork().qb(Ticket).where({ company, status: 'open' }).getCount()),
      });
    }
    if (bench.wants('update-all')) {
      let minutes = 0;
      await bench.compare(`updateAll of ${many.toLocaleString('en')} rows, over em.nativeUpdate`, {
        ours: () => ask('status=open', 0).updateAll({ minutes: ++minutes }, { expect: many }),
        against: () => em.fork().nativeUpdate(Ticket, { company: 0, status: 'open' }, { minutes: ++minutes }),
        target: { atMost: 1.2 },
      });
    }
    if (bench.wants('composite-ids')) await compareCompositeIds(bench);
  },
} satisfies Comparison;

const Line = defineEntity({
  name: 'Line',
  properties: {
    invoice: p.integer().primary(),
    position: p.integer().primary(),
    company: p.integer().index(),
    amount: p.integer(),
  },
});
const Lines = EntityQuery.define(Line, (query) => query.tenant('company'));

async function compareCompositeIds(bench: Bench) {
  const rows = bench.size({ full: 50_000, quick: 50_000, check: 3000 });
  const { em } = await bench.scratch(
    [Line],
    [`${numbers(rows)} insert into line (invoice, position, company, amount) select n, n % 7, 1, 0 from numbers`],
  );
  const ids = range(1, 2001).map((invoice) => [invoice, invoice % 7]);
  let amount = 0;
  await bench.compare('updateAll of 2,000 composite ids, over SQL by hand', {
    ours: () => new Lines('', { em: em.fork(), company: 1 } as never).updateAll({ amount: ++amount }, { ids }),
    async against() {
      const where = `company = 1 and (invoice, position) in (values ${ids.map((id) => `(${id})`)})`;
      const update = `update line set amount = ${++amount} where ${where}`;
      return (await em.fork().execute<QueryResult>(update, [], 'run')).affectedRows;
    },
    target: { atMost: 10 },
  });
}

/** Each side is made anew for the comparison, so that both start with the same company. */
async function compare(
  bench: Bench,
  method: string,
  atMost: number,
  ours: () => Task,
  ways: Record<string, () => Task>,
) {
  const tasks = Object.fromEntries(Object.entries(ways).map(([name, make]) => [name, make()]));
  const best = bench.isTimed ? await quickest(tasks, bench.pace) : (Object.keys(ways)[0] as string);
  await bench.compare(`${method}, over ${best}`, {
    ours: ours(),
    against: (ways[best] as () => Task)(),
    target: { atMost },
  });
}
