// Pages, cursors, the stream and `count()` give one set of rows, in one order.
import isEqual from 'lodash/isEqual.js';
import { Breach } from '../report.js';
import { allRows, type Check, formOf, identitiesOf, METHODS, type Trial } from '../specimen.js';
import { type Pairs, withoutParams } from '../url.js';

/** How many pages a walk reads. A longer list is checked at its start and, by numbered pages, at its end. */
const STEPS = 3;

/** The request without its place in the list, and the rows that every method must give. */
async function listOf(trial: Trial) {
  const { specimen, participant } = trial;
  const { keys } = participant.offering.settings;
  const pairs = withoutParams(trial.pairs, keys.page, keys.after, keys.before, 'offset');
  const rows = await allRows(trial, pairs);
  const expect = (what: string, actual: unknown, expected: unknown) => {
    if (isEqual(actual, expected)) return;
    throw new Breach('paging', pairs, `${what} disagrees with page({ paginate: false })`, { expected, actual });
  };
  const expectRows = (what: string, items: readonly object[], from: number, size: number) =>
    expect(what, identitiesOf(items, participant), rows.slice(from, from + size));
  const done = (topic: string, size: number) => {
    if (rows.length > 0) specimen.tally.checks.paging += 1;
    if (rows.length > size) specimen.tally.tried(topic);
    else specimen.tally.miss(topic, 'no list had more than one page; add rows');
  };
  return { pairs, keys, rows, form: formOf(trial), expect, expectRows, done };
}

export const checkPages: Check = async (trial) => {
  const { specimen } = trial;
  const { pairs, keys, rows, form, expect, expectRows, done } = await listOf(trial);
  expect('count()', await specimen.ask(pairs, (query, flags) => METHODS.count.call(query, flags)), rows.length);

  const read = async (number: number) => {
    const asked: Pairs = number > 1 ? [...pairs, [keys.page, String(number)]] : pairs;
    const page = await specimen.ask(asked, (query, flags) => METHODS.page.call(query, { ...flags, ...form }));
    expectRows(`page ${page.page}`, page.items, (page.page - 1) * page.perPage, page.perPage);
    expect(`the total of page ${page.page}`, page.total, rows.length);
    return page;
  };
  const { pages, perPage } = await read(1);
  for (const number of new Set([2, Number(pages)])) {
    if (number > 1 && number <= Number(pages)) await read(number);
  }
  done('Numbered pages', perPage);
};

/** Some lists have no cursors, such as a list without a primary key. That is a limit, and no mistake of the class. */
const unlessUnsupported =
  (topic: string, check: Check): Check =>
  (trial) =>
    check(trial).catch(async (error) => {
      if (!(error instanceof Breach) || error.finding.law !== 'declaration') throw error;
      await allRows(trial, trial.pairs);
      trial.specimen.tally.miss(`${topic} of some lists`, (error.finding.actual as Error).message);
    });

export const checkCursors = unlessUnsupported('Cursors', async (trial) => {
  const { pairs, keys, rows, form, expect, expectRows, done } = await listOf(trial);
  const read = (...place: Pairs) =>
    trial.specimen.ask([...pairs, ...place], (query, flags) => METHODS.cursorPage.call(query, { ...flags, ...form }));
  let page = await read();
  const size = page.items.length || 1;
  let from = 0;
  for (let step = 1; ; step += 1) {
    expectRows(`cursor page ${step}`, page.items, from, size);
    expect(`whether cursor page ${step} is the last`, page.nextCursor === null, from + size >= rows.length);
    if (!page.nextCursor || step === STEPS) break;
    page = await read([keys.after, page.nextCursor]);
    from += size;
  }
  if (page.previousCursor) {
    expectRows('the page before a cursor', (await read([keys.before, page.previousCursor])).items, from - size, size);
  }
  done('Cursors', size);
});

export const checkStream = unlessUnsupported('Streams', async (trial) => {
  const { pairs, rows, form, expectRows, done } = await listOf(trial);
  const batchSize = Math.ceil(rows.length / STEPS) || 1;
  const items = await trial.specimen.ask(pairs, async (query, flags) => {
    const read: object[] = [];
    // A stream whose order keeps changing may never end.
    for await (const item of METHODS.stream.call(query, { ...flags, ...form, batchSize })) {
      if (read.push(item) > rows.length) break;
    }
    return read;
  });
  expectRows('stream()', items, 0, rows.length);
  done('Streams', batchSize);
});
