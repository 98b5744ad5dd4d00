import assert from 'node:assert/strict';
import range from 'lodash/range.js';
import type { Bench, Comparison } from '../bench.js';
import { SHOPS } from '../database.js';
import { Offer } from '../entities.js';
import { inTurn, measure } from '../measure.js';
import { OfferQuery } from '../queries.js';

const WHERE = 'from offer where shop_id = ? and status = ? and cents >= ?';

/** A block that reads `scope` makes the resolution build a QueryBuilder. */
const OffersWithBlock = OfferQuery.define((query) =>
  query.queryBy('status', ({ scope }, status) => scope.where({ status })),
);

export default {
  about: 'A cheap page with a tenant, against a hand-written builder',
  run: compareTenantPages,
} satisfies Comparison;

/** A page that an index makes so cheap that the time is the library's. No two calls in a row have the same values. */
async function compareTenantPages(bench: Bench): Promise<void> {
  const { em } = await bench.books();
  const answer = (rows: readonly { id: unknown }[], total: unknown) => [rows.map(({ id }) => id), Number(total)];
  const ours =
    (plain: boolean, Offers = OfferQuery) =>
    async (shop: number, least: number) => {
      const query = new Offers(`status=open&cents_gteq=${least}&sort=-cents`, { em: em.fork(), shop });
      const { items, total } = await query.page({ plain });
      return answer(items, total);
    };
  const ways = {
    entities: ours(false),
    plain: ours(true),
    block: ours(true, OffersWithBlock),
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
  const { entities, plain, block, builder, execute } = await measure(
    {
      entities: varied(ways.entities),
      plain: varied(ways.plain),
      block: varied(ways.block),
      builder: varied(ways.builder),
      execute: varied(ways.execute),
    },
    // All of the time is spent in JavaScript, so even a quick run must wait for the JIT compiler.
    { ...bench.pace, warmUp: Math.max(bench.pace.warmUp, 2000) },
  );
  const isSqlite = bench.driver === 'sqlite';
  bench.judgeTimes('Entities, over the builder', entities, builder, { atMost: isSqlite ? 0.7 : 0.68 });
  bench.judgeTimes('Plain rows, over the builder', plain, builder, { atMost: isSqlite ? 0.45 : 0.52 });
  bench.judgeTimes('Plain rows after a block that reads `scope`, over the builder', block, builder);
  bench.judgeTimes('`em.execute`, over the builder', execute, builder);
}
