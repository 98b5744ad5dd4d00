import assert from 'node:assert/strict';
import { BookQuery } from './book-query.js';
import { byHand, type Choose, type Side } from './by-hand.js';
import type { Database } from './database.js';
import { measure, quickest } from './measure.js';
import { milliseconds, printTable, ratio } from './report.js';
import { deepRow, PAGE_SIZE, placeAt, type Workload, workloadsFor } from './workloads.js';

/** What playground/bench/peer gives. It is compiled apart, as its dependencies are installed apart. */
interface Peer {
  /** None if the peer cannot answer. */
  waysTo(queryString: string, afterId: number | undefined): Promise<Record<string, Side> | undefined>;
  close(): Promise<void>;
}

const PEER = './peer/index.js';
const FAILS = 'fails';

/** Compares the sides' answers and then, unless `rounds` is 0, their speed. */
export async function comparePages(database: Database, rounds: number, only = ''): Promise<void> {
  const peer: Peer = await (await import(PEER)).openPeer(database.driver, database.location);
  const choose: Choose = async (ways) => {
    await checkAgreement(ways);
    return rounds > 0 ? quickest(ways) : (Object.keys(ways)[0] as string);
  };
  const lines: string[][] = [];
  const choices: string[][] = [];
  try {
    for (const workload of await workloadsFor(database)) {
      if (!workload.name.toLowerCase().includes(only.toLowerCase())) continue;
      const { choice, ...handWritten } = await byHand(workload, database, choose);
      const peerWays = await peer.waysTo(workload.peerQueryString, workload.afterId);
      const peerChoice = peerWays ? await choose(peerWays) : FAILS;
      const sides = {
        ours: ours(workload, database, false),
        plain: ours(workload, database, true),
        ...handWritten,
        ...(peerWays && { peer: peerWays[peerChoice] as Side }),
      };
      const { ids } = await checkAgreement(sides);
      assert.equal(ids.length, PAGE_SIZE, `${workload.name}: too few books for a full page`);
      if (rounds === 0) {
        console.log(`${database.driver}: all sides agree on ${workload.name.toLowerCase()}`);
        continue;
      }
      const { peer: theirs, ...times } = await measure(sides as Required<typeof sides>, rounds);
      lines.push([
        workload.name,
        ...Object.values(times).map(milliseconds),
        theirs ? milliseconds(theirs) : FAILS,
        ratio(times.ours, times.byHand),
        ...[times.ours, times.plain].map((side) => (theirs ? ratio(theirs, side) : '')),
      ]);
      choices.push([workload.name, choice, peerChoice]);
    }
  } finally {
    await peer.close();
  }
  if (rounds === 0) return;
  const heads = [
    'Workload',
    'siftscope',
    'plain rows',
    'by hand',
    'driver',
    'peer',
    'siftscope ÷ by hand',
    'peer ÷ siftscope',
    'peer ÷ plain',
  ];
  printTable(`${database.driver}, ${database.books.toLocaleString('en')} books (ms)`, heads, lines);
  printTable('The quickest ways', ['Workload', 'By hand', 'Peer'], choices);
  await compareDepths(database, rounds);
}

async function compareDepths(database: Database, rounds: number): Promise<void> {
  const row = deepRow(database);
  const { cursor } = await placeAt(database, row);
  const pageAt = (queryString: string) => () => new BookQuery(queryString, { em: database.em.fork() }).cursorPage();
  const { first, deep } = await measure(
    { first: pageAt('sort=price'), deep: pageAt(`sort=price&after=${cursor}`) },
    rounds,
  );
  const line = [milliseconds(first), milliseconds(deep), ratio(deep, first)];
  printTable('Cursor pages (ms)', ['First', `At row ${row.toLocaleString('en')}`, 'Ratio'], [line]);
}

function ours({ queryString, afterId }: Workload, { em }: Database, plain: boolean): Side {
  return async () => {
    const query = new BookQuery(queryString, { em: em.fork() });
    const page = afterId === undefined ? await query.page({ plain }) : await query.cursorPage({ plain });
    return { ids: page.items.map(({ id }) => id), total: 'total' in page ? page.total : undefined };
  };
}

async function checkAgreement<Result>(ways: Record<string, () => Promise<Result>>): Promise<Result> {
  const [[firstName, first], ...others] = Object.entries(ways) as [[string, () => Promise<Result>]];
  const expected = await first();
  for (const [name, way] of others as [string, () => Promise<Result>][]) {
    const actual = await way();
    assert.deepEqual({ [`${name} against ${firstName}`]: actual }, { [`${name} against ${firstName}`]: expected });
  }
  return expected;
}
