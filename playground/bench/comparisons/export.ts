import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Comparison } from '../bench.js';
import { numbers, type Scratch, spread } from '../database.js';
import { quickest } from '../measure.js';
import { exported, exportedRanked, exportsByHand, Ticket } from './export/tickets.js';

async function peakMemory({ driver, location }: Scratch, rows: number): Promise<number> {
  const child = fork(new URL('export/peak-memory.ts', import.meta.url), [driver, location, String(rows)]);
  let bytes = 0;
  child.on('message', (peak) => {
    bytes = Number(peak);
  });
  assert.deepEqual(await once(child, 'close'), [0, null]);
  return bytes / 2 ** 20;
}

export default {
  about:
    'respondCsv, against the quicker of seeking and streaming by hand; its growth when ranked; and its peak memory',
  async run(bench) {
    const rows = bench.size({ full: 1_000_000, quick: 40_000, check: 2500 });
    const seconds = `(1600000000 + ${spread(7919, 100_000)} * 997)`;
    const scratch = await bench.scratch(
      [Ticket],
      [
        `${numbers(rows)} insert into ticket (id, company, subject, status, minutes, created_at)
         select n, 1, case n % 10 when 0 then 'Re: "printer", again ' when 1 then '=1+' else 'Cannot log in ' end || n,
           case n % 3 when 0 then 'open' else 'closed' end, nullif(${spread(31, 500)}, 0),
           ${bench.driver === 'sqlite' ? `${seconds} * 1000` : `to_timestamp(${seconds})`} from numbers`,
      ],
    );
    const { em } = scratch;
    const way = bench.isTimed ? await quickest(exportsByHand(em, rows / 10), bench.pace) : 'seeking';
    await bench.compare(`export of ${rows} rows, over ${way} by hand`, {
      ours: () => exported(em, rows),
      against: exportsByHand(em, rows)[way] as () => Promise<string>,
      target: { atMost: 1.2 },
    });

    const ranked = Math.min(rows, 200_000);
    await bench.compare(`ranked export from ${ranked} rows, over ${ranked / 10}`, {
      ours: () => exportedRanked(em, ranked),
      against: () => exportedRanked(em, ranked / 10),
      // Nine subjects in ten have the word.
      check: (large, small) => assert.deepEqual([large, small], [(ranked * 9) / 10, (ranked * 9) / 100]),
      target: { atMost: 20 },
    });

    if (!bench.isTimed) return;
    const [large, small] = [await peakMemory(scratch, rows), await peakMemory(scratch, rows / 10)];
    const figures: [string, string] = [`${Math.round(large)} MiB`, `${Math.round(small)} MiB`];
    bench.judge(`peak memory of an export of ${rows} rows, over ${rows / 10}`, large / small, { atMost: 1.3 }, figures);
  },
} satisfies Comparison;
