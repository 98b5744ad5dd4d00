// Each export is a process of its own, and its peak is the most resident memory it ever had.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { run, scratchFolder } from '../support/compiler.js';
import { drivers, isMysqlFamily, openDatabase } from '../support/databases.js';
import { Event } from './streaming/event.js';

const [FEW, MANY] = [100_000, 1_000_000];

// On a large machine V8 lets garbage pile up the longer a process runs. In this heap, rows that stay end the process.
const HEAP = process.env.DEFAULT_HEAP ? [] : ['--max-old-space-size=80', '--max-semi-space-size=16'];

const NUMBERS = {
  sqlite: `(with recursive up(seq) as (select 1 union all select seq + 1 from up where seq < ${MANY}) select seq from up)`,
  postgresql: `generate_series(1, ${MANY}) as seq`,
  mariadb: `seq_1_to_${MANY}`,
  mysql: `(with recursive up(n) as (select 0 union all select n + 1 from up where n < 999)
    select a.n * 1000000 + b.n * 1000 + c.n + 1 as seq from up a, up b, up c where a.n < ${MANY / 1e6}) as numbers`,
};

const folder = scratchFolder('streaming');
test.after.always(() => rmSync(folder, { recursive: true }));

async function exported(driver, options, rows, mode) {
  const script = join(import.meta.dirname, 'streaming/export.ts');
  const args = [
    ...HEAP,
    '--import=./test/support/typescript.js',
    script,
    driver,
    JSON.stringify(options),
    String(rows),
    mode,
  ];
  const { code, stdout, stderr } = await run(process.execPath, args);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

for (const driver of drivers) {
  test.serial(`ten times the rows take at most 1.5 times the memory (${driver})`, async (t) => {
    const file = driver === 'sqlite' ? { dbName: join(folder, 'events.db') } : undefined;
    const { orm, drop } = await openDatabase(driver, [Event], file);
    t.teardown(drop);
    await orm.em.execute(
      `insert into event (id, name, amount) select seq, concat('event number ', seq), seq % 1000 from ${NUMBERS[driver]}`,
    );
    await orm.em.execute(isMysqlFamily(driver) ? 'analyze table event' : 'analyze event');

    const options = file ?? { clientUrl: orm.config.get('clientUrl') };
    const growths = [];
    for (const mode of ['entities', 'plain']) {
      const few = await exported(driver, options, FEW, mode);
      const many = await exported(driver, options, MANY, mode);
      t.log(`${mode}: ${few.peakMiB} MiB, then ${many.peakMiB} MiB`);
      t.deepEqual([few.rows, many.rows], [FEW, MANY]);
      growths.push(many.peakMiB / few.peakMiB);
    }
    t.true(Math.max(...growths) <= 1.5);
  });
}
