import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import kebabCase from 'lodash/kebabCase.js';
import range from 'lodash/range.js';
import zip from 'lodash/zip.js';
import type { Bench, Comparison } from '../bench.js';
import { byHand, type Choose, type Side } from '../by-hand.js';
import type { Database } from '../database.js';
import { inTurn, measure, quickest } from '../measure.js';
import { BookQuery } from '../queries.js';
import { milliseconds, printTable, ratio } from '../report.js';
import { PAGE_SIZE, type Workload, workloadNames, workloadsFor } from '../workloads.js';

/** What playground/bench/peer gives. It is compiled apart, as its dependencies are installed apart. */
interface Peer {
  /** None if the peer cannot answer. */
  waysTo(queryString: string, afterId: number | undefined): Promise<Record<string, Side> | undefined>;
  close(): Promise<void>;
}

const PEER = new URL('../peer/', import.meta.url);
const VARIANTS = 4;

export default {
  about: 'A page and its total, against the best hand-written query and nestjs-paginate',
  parts: workloadNames().map((name) => kebabCase(name)),
  atEachSize: true,
  run: comparePages,
} satisfies Comparison;

async function openPeer({ driver, location }: Database): Promise<Peer> {
  const changedAt = (file: string) => statSync(new URL(file, PEER), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json'))
    execFileSync('npm', ['ci', '--no-audit', '--no-fund'], { cwd: PEER });
  return (await import(new URL('index.js', PEER).href)).openPeer(driver, location);
}

async function comparePages(bench: Bench): Promise<void> {
  const database = await bench.books();
  const books = `${database.books.toLocaleString('en')} books`;
  const peer = await openPeer(database);
  const lines: string[][] = [];
  const choices: string[][] = [];
  try {
    const lists = await Promise.all(range(VARIANTS).map((variant) => workloadsFor(database, variant)));
    for (const variants of zip(...lists) as [Workload, ...Workload[]][]) {
      const [workload] = variants;
      if (!bench.wants(kebabCase(workload.name))) continue;
      const { sides, choice, peerChoice } = await sidesFor(variants, database, peer, bench);
      if (!bench.isTimed) continue;
      const { peer: theirs, ...times } = await measure(sides, bench.pace);
      const what = `${workload.name}, ${books}`;
      bench.judgeTimes(`${what}, over by hand`, times.ours, times.byHand, { atMost: 1.1 });
      if (theirs) bench.judgeTimes(`${what}, plain rows over the peer`, times.plain, theirs, { atMost: 1 });
      if (theirs && workload.matchesPeerOn?.includes(bench.driver))
        bench.judgeTimes(`${what}, entities over the peer`, times.ours, theirs, { atMost: 1 });
      lines.push([
        workload.name,
        ...Object.values(times).map(milliseconds),
        theirs ? milliseconds(theirs) : peerChoice,
        ratio(times.ours, times.byHand),
        ...[times.ours, times.plain].map((side) => (theirs ? ratio(theirs, side) : '')),
      ]);
      choices.push([workload.name, choice, peerChoice]);
    }
  } finally {
    await peer.close();
  }
  if (!bench.isTimed) return;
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
  printTable(`${database.driver}, ${books} (ms)`, heads, lines);
  printTable('The quickest ways', ['Workload', 'By hand', 'Peer'], choices);
}

/** The quickest ways are chosen on the first variant. Each side then goes round all of them. */
async function sidesFor(variants: readonly Workload[], database: Database, peer: Peer, { isTimed, pace }: Bench) {
  const chosen = new Map<string, string>();
  const choose: Choose = async (ways) => {
    const trial = String(Object.keys(ways));
    if (!chosen.has(trial)) {
      await checkAgreement(ways);
      chosen.set(trial, isTimed ? await quickest(ways, pace) : (Object.keys(ways)[0] as string));
    }
    return chosen.get(trial) as string;
  };
  const all: Record<string, Side>[] = [];
  let [choice, peerChoice] = ['', ''];
  for (const workload of variants) {
    const { peerQueryString, afterId, name } = workload;
    const handWritten = await byHand(workload, database, choose);
    const peerWays = peerQueryString === undefined ? undefined : await peer.waysTo(peerQueryString, afterId);
    choice = handWritten.choice;
    peerChoice = peerWays ? await choose(peerWays) : peerQueryString === undefined ? '' : 'fails';
    const sides = {
      ours: ours(workload, database, false),
      plain: ours(workload, database, true),
      byHand: handWritten.byHand,
      driver: handWritten.driver,
      ...(peerWays && { peer: peerWays[peerChoice] as Side }),
    };
    const { ids } = await checkAgreement(sides);
    assert.equal(ids.length, PAGE_SIZE, `${name}: too few rows for a full page`);
    all.push(sides);
  }
  const names = Object.keys(all[0] ?? {}).filter((name) => all.every((sides) => name in sides));
  const sides = Object.fromEntries(names.map((name) => [name, inTurn(all.map((one) => one[name] as Side))]));
  return { sides: sides as Record<'ours' | 'plain' | 'byHand' | 'driver' | 'peer', Side>, choice, peerChoice };
}

function ours({ list, queryString, afterId }: Workload, { em }: Database, plain: boolean): Side {
  return async () => {
    const query = new ((list?.Query ?? BookQuery) as typeof BookQuery)(queryString, { em: em.fork() });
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
