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

/** A turn lasts at least this long, so that a quick side is not timed on caches that a slow one has just emptied. */
const TURN = 25;
/** The JIT compiler needs thousands of calls, which a server has soon had. A slow side spends its time elsewhere. */
const WARM_UP = { calls: 3000, milliseconds: 5000 };
/** A trial of many ways can spare only this long for each. */
const GLANCE = 100;
/** A side that has used this many milliseconds sits out the remaining rounds, once it has had three. */
const BUDGET = 6000;

/** Times the tasks in turns, in a new order each round, so that none always inherits the same one's garbage. */
export async function measure<Name extends string>(
  tasks: Record<Name, Task>,
  rounds: number,
  warmUpFor = WARM_UP.milliseconds,
): Promise<Record<Name, Timing>> {
  const sides = Object.entries<Task>(tasks).map(([name, task]) => ({ name, task, samples: [] as number[], spent: 0 }));
  for (const { task } of sides) await warmUp(task, warmUpFor);
  for (let round = 0; round < rounds; round += 1) {
    for (const side of shuffle(sides)) {
      if (side.spent > BUDGET && side.samples.length >= 3) continue;
      const time = await timePerCall(side.task, TURN);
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
export async function quickest(tasks: Record<string, Task>): Promise<string> {
  const entries = Object.entries(tasks);
  const first: number[] = [];
  for (const [, task] of entries) first.push(await timePerCall(task, GLANCE));
  const near = entries.filter((_, position) => (first[position] as number) < 3 * Math.min(...first));
  if (near.length === 1) return near[0]?.[0] as string;
  const timings = Object.entries(await measure(Object.fromEntries(near), 7, 4 * GLANCE));
  return timings.reduce((best, next) => (next[1].median < best[1].median ? next : best))[0];
}

async function warmUp(task: Task, atMost: number): Promise<void> {
  const end = performance.now() + atMost;
  for (let calls = 0; calls < WARM_UP.calls && performance.now() < end; calls += 1) await task();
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
