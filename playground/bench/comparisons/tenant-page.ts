import assert from 'node:assert/strict';
import range from 'lodash/range.js';
import type { Bench, Comparison } from '../bench.js';
import { SHOPS } from '../database.js';
import { Offer } from '../entities.js';
import { inTurn, measure } from '../measure.js';
import { OfferQuery } from '../queries.js';

const WHERE = 'from offer where shop_id = ? and status = ? and cents >= ?';

export default {
  about: 'A cheap page with a tenant, against a hand-written builder',
  run: compareTenantPages,
} satisfies Comparison;

/** A page that an index makes so cheap that the time is the library's. No two calls in a row have the same values. */
async function compareTenantPages(bench: Bench): Promise<void> {
  const { em } = await bench.books();
  const answer = (rows: readonly { id: unknown }[], total: unknown) => [rows.map(({ id }) => id), Number(total)];
  const ours = (plain: boolean) => async (shop: number, least: number) => {
    const query = new OfferQuery(`status=open&cents_gteq=${least}&sort=-cents`, { em: em.fork(), shop });
    const { items, total } = await query.page({ plain });
    return answer(items, total);
  };
  const ways = {
    entities: ours(false),
    plain: ours(true),
    async builder(shop: number, least: number) {
      const builder = em.fork().qb(Offer);
      builder.where({ shop, status: 'open', cents: { $gte: least } }).orderBy({ cents: 'desc', id: 'desc' });
      return answer(...(await builder.limit(20).getResultAndCount()));
    },
    async execute(shop: number, least: number) {
      const [fork, values] = [em.fork(), [shop, 'open', least]];
      const rows = await fork.execute<Offer[]>(`select * ${WHERE} order by cents desc, id desc limit 20`, values);
      return answer(rows, (await fork.execute(`select count(*) as count ${WHERE}`, values))[0]?.count);
    },
  };
  for (const way of Object.values(ways)) assert.deepEqual(await way(7, 900), await ways.builder(7, 900));
  if (!bench.isTimed) return;

  const varied = (way: typeof ways.plain) => inTurn(range(SHOPS).map((at) => () => way(at + 1, (at * 37) % 2000)));
  const { entities, plain, builder, execute } = await measure(
    {
      entities: varied(ways.entities),
      plain: varied(ways.plain),
      builder: varied(ways.builder),
      execute: varied(ways.execute),
    },
    // All of the time is spent in JavaScript, so even a quick run must wait for the JIT compiler.
    { ...bench.pace, warmUp: Math.max(bench.pace.warmUp, 2000) },
  );
  bench.judgeTimes('Entities, over the builder', entities, builder, { atMost: 0.7 });
  bench.judgeTimes('Plain rows, over the builder', plain, builder, { atMost: 0.4 });
  bench.judgeTimes('`em.execute`, over the builder', execute, builder);
}
