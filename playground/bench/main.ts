import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { compareAdvice } from './advice.js';
import { DRIVERS, type Driver, openDatabase } from './database.js';
import { compareLargeRequests } from './large-requests.js';
import { compareOverheads } from './overheads.js';
import { comparePages } from './pages.js';
import { compareTenantPages } from './tenant-page.js';

const USAGE = `Usage: npm run bench -- [options]

  --driver NAME   sqlite or postgresql (which needs POSTGRESQL_URL); both by default
  --books N       200000 and 2000000 by default
  --only TEXT     only the workloads with this in their name, or one of: tenant, large, overheads, advice
  --rounds N      41 by default
  --check         time nothing; only check, on 30000 books, that all sides give the same rows`;

const { values } = parseArgs({
  options: {
    driver: { type: 'string', multiple: true, default: [...DRIVERS] },
    books: { type: 'string', multiple: true },
    only: { type: 'string' },
    rounds: { type: 'string', default: '41' },
    check: { type: 'boolean' },
    help: { type: 'boolean' },
  },
});
const sizes = values.books?.map(Number) ?? (values.check ? [30_000] : [200_000, 2_000_000]);
const rounds = values.check ? 0 : Number(values.rounds);
const isValid =
  values.driver.every((name) => DRIVERS.includes(name as Driver)) &&
  [...sizes, rounds + 1].every((count) => Number.isInteger(count) && count > 0);
if (values.help || !isValid) {
  console.log(USAGE);
  process.exit(isValid ? 0 : 2);
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
const isWanted = (part: string) => (values.only ?? part) === part;
const isPart = ['tenant', 'large', 'overheads', 'advice'].some((part) => part === values.only);
for (const books of isPart ? sizes.slice(0, values.only === 'advice' ? 0 : 1) : sizes) {
  for (const driver of values.driver as Driver[]) {
    const database = await openDatabase(driver, books);
    try {
      if (!isPart) await comparePages(database, rounds, values.only);
      if (books !== sizes[0]) continue;
      if (isWanted('tenant')) await compareTenantPages(database, rounds);
      if (isWanted('large')) await compareLargeRequests(database, rounds);
      if (isWanted('overheads') && driver === values.driver[0]) await compareOverheads(database, rounds);
    } finally {
      await database.drop();
    }
  }
}
if (isWanted('advice') && values.driver.includes('postgresql'))
  await compareAdvice(values.check ? 30_000 : 500_000, rounds);
