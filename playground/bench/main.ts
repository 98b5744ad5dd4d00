import { readdirSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { Bench, type Comparison } from './bench.js';
import { DRIVERS, type Driver } from './database.js';
import { FULL_PACE, QUICK_PACE } from './measure.js';
import { Report } from './report.js';

const USAGE = `Usage: npm run bench -- [options]

  --quick         fewer rounds and smaller tables: a few minutes, with more noise
  --only NAME     one comparison or workload; may be repeated
  --list          the names that --only accepts
  --driver NAME   sqlite or postgresql (which needs POSTGRESQL_URL); both by default
  --books N       200000 and 2000000 by default, 50000 with --quick
  --rounds N      ${FULL_PACE.rounds} by default, ${QUICK_PACE.rounds} with --quick
  --check         time nothing; only check, on 30000 books, that all sides give the same rows`;

const BOOKS = { full: [200_000, 2_000_000], quick: [50_000], check: [30_000] };

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  const options = {
    quick: { type: 'boolean' },
    only: { type: 'string', multiple: true },
    list: { type: 'boolean' },
    driver: { type: 'string', multiple: true },
    books: { type: 'string', multiple: true },
    rounds: { type: 'string' },
    check: { type: 'boolean' },
    help: { type: 'boolean' },
  } as const;
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse((error as Error).message);
  }
}

function countOf(option: string, text: string): number {
  return /^[1-9]\d*$/.test(text) ? Number(text) : refuse(`--${option} must be a positive whole number, not "${text}".`);
}

async function loadComparisons(): Promise<(Comparison & { name: string })[]> {
  const folder = new URL('comparisons/', import.meta.url);
  const files = readdirSync(folder).filter((file) => file.endsWith('.ts'));
  const load = async (file: string) => ({
    ...(await import(new URL(file, folder).href)).default,
    name: basename(file, '.ts'),
  });
  return Promise.all(files.sort().map(load));
}

const options = readOptions();
if (options.help) {
  console.log(USAGE);
  process.exit();
}
const comparisons = await loadComparisons();
if (options.list) {
  for (const { name, about, parts = [] } of comparisons) console.log([name.padEnd(20) + about, ...parts].join('\n  '));
  process.exit();
}

const mode = options.check ? 'check' : options.quick ? 'quick' : 'full';
const sizes = options.books?.map((text) => countOf('books', text)) ?? BOOKS[mode];
const pace = { ...(mode === 'full' ? FULL_PACE : QUICK_PACE) };
if (options.rounds !== undefined) pace.rounds = countOf('rounds', options.rounds);
const drivers = (options.driver ?? DRIVERS).map(
  (name) =>
    DRIVERS.find((driver) => driver === name) ?? refuse(`--driver must be sqlite or postgresql, not "${name}".`),
);
if (drivers.includes('postgresql') && !process.env.POSTGRESQL_URL)
  refuse('Set POSTGRESQL_URL to a server that may get a scratch database, or pass --driver sqlite.');

const only = options.only ?? comparisons.map(({ name }) => name);
const namesOf = ({ name, parts = [] }: (typeof comparisons)[number]) => [name, ...parts];
const runsOn = (comparison: Comparison, driver: Driver) => (comparison.drivers ?? DRIVERS).includes(driver);
for (const name of options.only ?? []) {
  const named = comparisons.find((comparison) => namesOf(comparison).includes(name));
  if (!named) refuse(`No comparison or workload is called "${name}". --list gives the names.`);
  if (!drivers.some((driver) => runsOn(named, driver))) refuse(`"${name}" runs only on ${named.drivers}.`);
}
const wanted = comparisons.filter((comparison) => namesOf(comparison).some((name) => only.includes(name)));

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
const report = new Report();
for (const [position, books] of sizes.entries()) {
  for (const driver of drivers) {
    const bench = new Bench({ mode, pace, report, driver, books });
    try {
      for (const comparison of wanted) {
        if (!runsOn(comparison, driver) || (position > 0 && !comparison.atEachSize)) continue;
        const { name, parts = [] } = comparison;
        const start = performance.now();
        try {
          await bench.run(name, comparison, only.includes(name) ? [] : parts.filter((part) => only.includes(part)));
          console.error(`${driver}, ${name}: done in ${Math.round((performance.now() - start) / 1000)} s`);
        } catch (error) {
          // One failure must not cost the figures of a long run.
          console.error(`${driver}, ${name}: FAILED`, error);
          process.exitCode = 1;
        }
      }
    } finally {
      await bench.close();
    }
  }
}
if (mode !== 'check') report.print();
