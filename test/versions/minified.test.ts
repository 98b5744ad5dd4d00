import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { run, scratchFolder } from '../support/compiler.js';
import { drivers, openDatabase } from '../support/databases.js';
import { bundle } from './bundle.js';

const folder = scratchFolder('minified');
const file = join(folder, 'shelves.mjs');
test.before(() => bundle('shelves.ts', file, { minify: true }));
test.after.always(() => rmSync(folder, { recursive: true }));

/** The numbers of the shelves, or a status. Shelf 5 is another tenant's, and costs as much as shelf 1. */
const ANSWERS = {
  'joined=1&perPage=1&page=2': [2],
  'costs=1.50': [1],
  'sort=-price': [3, 2, 1, 4],
  'price_gt=1.5': [2, 3],
  'builtOn_lt=2024-01-03': [1, 2],
  'books.title_cont=ME+4': [4],
  'code=00000000-0000-4000-8000-000000000003': [3],
  'code=3': 400,
  'price=cheap': 400,
  'builtOn=2024-02-31': 400,
};

for (const driver of drivers) {
  test.serial(`a minified bundle gives the right rows and errors (${driver})`, async (t) => {
    const { orm, drop } = await openDatabase(driver, [], { discovery: { warnWhenNoEntities: false } });
    t.teardown(drop);
    const url = driver === 'sqlite' ? '' : orm.config.get('clientUrl');
    const { stdout, stderr } = await run(process.execPath, [file, driver, url, ...Object.keys(ANSWERS)]);
    t.is(stderr, '');

    const { answers, nameless, className } = JSON.parse(stdout);
    t.not(className, 'EntityQuery');
    t.deepEqual(answers, ANSWERS);
    t.regex(nameless, /^DeclarationError: .*declare one with this\.entity/);
  });
}
