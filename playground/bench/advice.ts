import assert from 'node:assert/strict';
import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';
import range from 'lodash/range.js';
import { adviseIndexes, EntityQuery } from 'siftscope/mikro-orm';
import { openPostgresql } from './database.js';
import { inTurn, measure } from './measure.js';
import { milliseconds, printTable, ratio } from './report.js';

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

/** Two copies of one table on PostgreSQL, of which one has had the advice applied. */
export async function compareAdvice(rows: number, rounds: number): Promise<void> {
  const [before, after] = [await openPostgresql([Ticket]), await openPostgresql([Ticket])];
  try {
    for (const { em } of [before, after]) {
      await em.execute(`insert into ticket (id, team, subject, opened_at)
        select n, n % ${TEAMS}, 'ticket ' || md5(n::text), to_timestamp(1.6e9 + n::bigint * 7919 % 1000003 * 60)
        from generate_series(1, ${rows}) as n`);
    }
    const advice = await adviseIndexes(TicketQuery, { attributes: { em: after.em.fork(), team: 0 } });
    for (const { sql } of advice) await after.em.execute(sql);
    for (const { em } of [before, after]) await em.execute('vacuum analyze');

    const ask = ({ em }: typeof before, params: string, team: number) =>
      new TicketQuery(params, { em: em.fork(), team });
    const cursors = await Promise.all(
      range(TEAMS).map(async (team) => (await ask(after, 'sort=-openedAt', team).cursorPage()).nextCursor),
    );
    const requests = {
      'A cursor page': (side: typeof before, at: number) =>
        ask(side, `sort=-openedAt&after=${cursors[at]}`, at).cursorPage(),
      'A search': (side: typeof before, at: number) => ask(side, `q=abc${at}`, at).page(),
    };
    const lines: string[][] = [];
    for (const [name, request] of Object.entries(requests)) {
      const idsOn = async (side: typeof before) => (await request(side, 1)).items.map(({ id }) => id);
      assert.deepEqual(await idsOn(after), await idsOn(before));
      if (rounds === 0) continue;
      const on = (side: typeof before) => inTurn(range(TEAMS).map((at) => () => request(side, at)));
      const times = await measure({ before: on(before), after: on(after) }, rounds, 1000);
      lines.push([name, milliseconds(times.before), milliseconds(times.after), ratio(times.before, times.after)]);
    }
    if (rounds === 0) console.log('postgresql: the advice changes no row');
    else
      printTable(
        `Index advice, ${rows.toLocaleString('en')} rows (ms)`,
        ['Request', 'Before', 'After', 'Ratio'],
        lines,
      );
  } finally {
    await Promise.all([before.drop(), after.drop()]);
  }
}
