import shuffle from 'lodash/shuffle.js';

export type Task = () => unknown;

export interface Timing {
  /** Milliseconds a call. */
  median: number;
  /** Half the range between the quartiles, as a share of the median. */
  spread: number;
  /** One for each round that the side took part in. */
  samples: readonly number[];
}

/** How thoroughly to measure. Times are in milliseconds. */
export interface Pace {
  rounds: number;
  /** A turn lasts at least this long, so that a quick side is not timed on caches that a slow side has just emptied. */
  turn: number;
  /** The longest warm-up of a side. */
  warmUp: number;
  /** The time for a first look at each of many ways to write a query. */
  glance: number;
  /** A side whose calls have taken this long sits out the remaining rounds, once it has had three. */
  budget: number;
}

export const FULL_PACE: Pace = { rounds: 41, turn: 25, warmUp: 5000, glance: 100, budget: 6000 };
export const QUICK_PACE: Pace = { rounds: 15, turn: 15, warmUp: 800, glance: 15, budget: 400 };

/** The JIT compiler needs thousands of calls, which a server has soon had. */
const WARM_UP_CALLS = 3000;
/** A call of more milliseconds than this spends its time in the database, and needs only a tenth of the warm-up. */
const SLOW_CALL = 5;

/** Times the tasks in turns, in a new order each round, so that none always inherits the same one's garbage. */
export async function measure<Name extends string>(
  tasks: Record<Name, Task>,
  pace: Pace,
): Promise<Record<Name, Timing>> {
  const sides = Object.entries<Task>(tasks).map(([name, task]) => ({ name, task, samples: [] as number[], spent: 0 }));
  for (const { task } of sides) await warmUp(task, pace.warmUp);
  for (let round = 0; round < pace.rounds; round += 1) {
    for (const side of shuffle(sides)) {
      if (side.spent > pace.budget && side.samples.length >= 3) continue;
      const time = await timePerCall(side.task, pace.turn);
      side.samples.push(time);
      side.spent += time;
    }
  }
  return Object.fromEntries(sides.map(({ name, samples }) => [name, summary(samples)])) as Record<Name, Timing>;
}

/** One task that is each of these in turn, so that no call has the values of the one before. */
export function inTurn<Result>(tasks: readonly (() => Result)[]): () => Result {
  let calls = 0;
  return () => (tasks[calls++ % tasks.length] as () => Result)();
}

/** The name of the quickest task. */
export async function quickest(tasks: Record<string, Task>, pace: Pace): Promise<string> {
  const entries = Object.entries(tasks);
  const first: number[] = [];
  for (const [, task] of entries) first.push(await timePerCall(task, pace.glance));
  const near = entries.filter((_, position) => (first[position] as number) < 3 * Math.min(...first));
  if (near.length === 1) return near[0]?.[0] as string;
  const trial = { ...pace, rounds: Math.ceil(pace.rounds / 6), warmUp: 4 * pace.glance };
  const timings = Object.entries(await measure(Object.fromEntries(near), trial));
  return timings.reduce((best, next) => (next[1].median < best[1].median ? next : best))[0];
}

async function warmUp(task: Task, atMost: number): Promise<void> {
  const start = performance.now();
  let quickestCall = Number.POSITIVE_INFINITY;
  for (let calls = 0; calls < WARM_UP_CALLS; calls += 1) {
    quickestCall = Math.min(quickestCall, await timePerCall(task, 0));
    if (performance.now() - start > (quickestCall > SLOW_CALL ? atMost / 10 : atMost)) return;
  }
}

async function timePerCall(task: Task, atLeast: number): Promise<number> {
  const start = performance.now();
  let calls = 0;
  do {
    await task();
    calls += 1;
  } while (performance.now() - start < atLeast);
  return (performance.now() - start) / calls;
}

/** How many times as long one side takes, round by round, so that a change in the machine's speed cancels out. */
export function timesAsLong(one: Timing, other: Timing): number {
  const shared = one.samples.slice(0, other.samples.length);
  return summary(shared.map((time, round) => time / (other.samples[round] as number))).median;
}

function summary(samples: number[]): Timing {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share: number) => sorted[Math.round(share * (sorted.length - 1))] as number;
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / at(0.5), samples };
}
