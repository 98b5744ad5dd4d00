import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';
import range from 'lodash/range.js';
import { adviseIndexes, EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import type { Scratch } from '../database.js';
import { inTurn } from '../measure.js';

const Ticket = defineEntity({
  name: 'Ticket',
  properties: { id: p.integer().primary(), team: p.integer(), subject: p.string(), openedAt: p.datetime() },
});

class TicketQuery extends EntityQuery<InferEntity<typeof Ticket>, { team: number }> {
  static {
    this.entity(Ticket);
    this.tenant('team');
    this.searchBy('q', ['subject']);
    this.sortBy('openedAt');
  }
}

const TEAMS = 4;

export default {
  about: 'Two copies of a table, without and with the indexes of adviseIndexes',
  drivers: ['postgresql'],
  async run(bench) {
    const rows = bench.size({ full: 500_000, quick: 100_000, check: 30_000 });
    const seed = `insert into ticket (id, team, subject, opened_at)
      select n, n % ${TEAMS}, 'ticket ' || md5(n::text), to_timestamp(1.6e9 + n::bigint * 7919 % 1000003 * 60)
      from generate_series(1, ${rows}) as n`;
    const [before, after] = [await bench.scratch([Ticket], [seed]), await bench.scratch([Ticket], [seed])];
    const advice = await adviseIndexes(TicketQuery, { attributes: { em: after.em.fork(), team: 0 } });
    for (const { sql } of advice) await after.em.execute(sql);
    await after.em.execute('vacuum analyze');

    const ask = ({ em }: Scratch, params: string, team: number) => new TicketQuery(params, { em: em.fork(), team });
    const cursors = await Promise.all(
      range(TEAMS).map(async (team) => (await ask(after, 'sort=-openedAt', team).cursorPage()).nextCursor),
    );
    const requests = {
      'A cursor page': (side: Scratch, team: number) =>
        ask(side, `sort=-openedAt&after=${cursors[team]}`, team).cursorPage(),
      'A search': (side: Scratch, team: number) => ask(side, `q=abc${team}`, team).page(),
    };
    for (const [name, request] of Object.entries(requests)) {
      const idsOn = (side: Scratch) =>
        inTurn(range(TEAMS).map((team) => async () => (await request(side, team)).items.map(({ id }) => id)));
      const what = `${name} of ${rows.toLocaleString('en')} rows, before the advice over after`;
      await bench.compare(what, { ours: idsOn(before), against: idsOn(after) });
    }
  },
} satisfies Comparison;
