import assert from 'node:assert/strict';
import { type Database, type Driver, type Entities, openBooks, openScratch, type Scratch } from './database.js';
import { measure, type Pace, type Task, type Timing, timesAsLong } from './measure.js';
import { type Report, type Target, withUnit } from './report.js';

/** The default export of each file in `comparisons`. The file's name is the comparison's name. */
export interface Comparison {
  /** What `--list` shows beside the name. */
  about: string;
  /** Both by default. */
  drivers?: readonly Driver[];
  /** Names that `--only` accepts to run a part of the comparison. `run` asks `bench.wants(part)`. */
  parts?: readonly string[];
  /** Whether to repeat the comparison for each number of books. Other comparisons get only the first number. */
  atEachSize?: boolean;
  run(bench: Bench): Promise<void>;
}

export type Mode = 'full' | 'quick' | 'check';

export interface Settings {
  mode: Mode;
  pace: Pace;
  report: Report;
  driver: Driver;
  books: number;
}

export interface Pair {
  /** What is measured. The ratio is the time of `ours` over the time of `against`. */
  ours: Task;
  against: Task;
  target?: Target;
  /** Throws if the two first answers do not fit. By default they must be deeply equal, and not `undefined`. */
  check?(ours: unknown, against: unknown): void;
}

/** What a comparison is given: data, a clock and the report, for one driver. */
export class Bench {
  readonly driver: Driver;
  readonly pace: Pace;
  /** False under `--check`, which only verifies the answers. */
  readonly isTimed: boolean;
  readonly #settings: Settings;
  readonly #books = new Map<number, Database>();
  readonly #scratches: Scratch[] = [];
  #current = { name: '', parts: [] as readonly string[] };

  constructor(settings: Settings) {
    this.#settings = settings;
    this.driver = settings.driver;
    this.pace = settings.pace;
    this.isTimed = settings.mode !== 'check';
  }

  /** The size for this run, as in `bench.size({ full: 1_000_000, quick: 100_000, check: 1000 })`. */
  size<Size>(sizes: Record<Mode, Size>): Size {
    return sizes[this.#settings.mode];
  }

  wants(part: string): boolean {
    return this.#current.parts.length === 0 || this.#current.parts.includes(part);
  }

  /** The seeded database of `entities.ts`. All comparisons share it, so none may change it. */
  async books(count = this.#settings.books): Promise<Database> {
    const database = this.#books.get(count) ?? (await openBooks(this.driver, count));
    this.#books.set(count, database);
    return database;
  }

  /** A database for this comparison alone, filled by the SQL statements of `seed`, and dropped afterwards. */
  async scratch(entities: Entities, seed: readonly string[] = []): Promise<Scratch> {
    const scratch = await openScratch(this.driver, entities, seed);
    this.#scratches.push(scratch);
    return scratch;
  }

  /** Checks that two sides agree, times them in turns, and reports their ratio. */
  async compare(what: string, { ours, against, target, check = assertSameAnswer }: Pair): Promise<void> {
    check(await ours(), await against());
    if (!this.isTimed) return;
    const times = await measure({ ours, against }, this.pace);
    this.judgeTimes(what, times.ours, times.against, target);
  }

  /** Reports the ratio of two timings from one call of `measure`. */
  judgeTimes(what: string, ours: Timing, against: Timing, target?: Target): void {
    this.judge(what, timesAsLong(ours, against), target, [withUnit(ours), withUnit(against)]);
  }

  /** Reports any ratio, such as one of memory. `figures` are its two sides, with their units. */
  judge(what: string, ratio: number, target: Target | undefined, figures: [string, string]): void {
    this.#settings.report.add({ comparison: this.#current.name, driver: this.driver, what, ratio, target, figures });
  }

  async run(name: string, comparison: Comparison, parts: readonly string[]): Promise<void> {
    this.#current = { name, parts };
    try {
      await comparison.run(this);
    } finally {
      for (const scratch of this.#scratches.splice(0)) await scratch.drop();
    }
  }

  async close(): Promise<void> {
    for (const database of this.#books.values()) await database.drop();
  }
}

function assertSameAnswer(ours: unknown, against: unknown): void {
  assert.notEqual(ours, undefined, 'Each side must return its answer, so that the answers can be compared');
  assert.deepEqual(ours, against);
}
