import assert from 'node:assert/strict';
import range from 'lodash/range.js';
import { type Database, SHOPS } from './database.js';
import { Offer } from './entities.js';
import { inTurn, measure } from './measure.js';
import { OfferQuery } from './queries.js';
import { microseconds, printTable, ratio } from './report.js';

const WHERE = 'from offer where shop_id = ? and status = ? and cents >= ?';

/** A page that an index makes so cheap that the time is the library's. No two calls in a row have the same values. */
export async function compareTenantPages({ em, driver }: Database, rounds: number): Promise<void> {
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
  if (rounds === 0) return console.log(`${driver}: all sides agree on a cheap page with a tenant`);

  const varied = (way: typeof ways.plain) => inTurn(range(SHOPS).map((at) => () => way(at + 1, (at * 37) % 2000)));
  const { entities, plain, builder, execute } = await measure(
    {
      entities: varied(ways.entities),
      plain: varied(ways.plain),
      builder: varied(ways.builder),
      execute: varied(ways.execute),
    },
    rounds,
  );
  const sides = {
    'Hand-written builder': builder,
    'siftscope, entities': entities,
    'siftscope, plain rows': plain,
    '`em.execute`': execute,
  };
  const lines = Object.entries(sides).map(([name, side]) => [name, microseconds(side), ratio(side, builder)]);
  printTable(`${driver}, a cheap page with a tenant`, ['Side', 'Time', '÷ builder'], lines);
}
