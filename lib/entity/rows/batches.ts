import { EXPRESSION } from '../columns/column-types.js';
import type { Cursor } from '../request/paging/cursor.js';
import type { Row, Runner } from '../running/runner.js';
import type { Key } from '../sql/keys.js';
import type { Source } from '../sql/source.js';
import type { ItemReader } from './items.js';
import { Keyset } from './keyset.js';
import { sparseReader } from './sparse.js';

/** The first batch is small, because the size of a row is not known yet. */
const FIRST_ROWS = 100;
const MOST_ROWS = 2000;
const MOST_BYTES = 2 ** 24;
/** The primary keys that one statement reads ahead. */
const MOST_KEYS = 250_000;

/**
 * Walks through all rows of a scope in batches. A computed order, such as a search's relevance, has no index, so the
 * database would sort the whole list for each batch. After the first batch of such a list, one statement therefore reads
 * the primary keys of many batches, and each batch fetches its rows by those keys.
 */
export class Batches {
  readonly #rows: Keyset;
  readonly #keys: Keyset | undefined;
  #size: number;
  /** The sort values of the last row or key that was read. */
  #last: Cursor['texts'] | undefined;
  #isAtEnd = false;
  /** The primary keys whose rows are still to be fetched, with the next key last. */
  #ahead: Cursor['texts'][] = [];

  constructor(
    { source, runner }: { source: Source; runner: Runner },
    reader: ItemReader,
    owner: string,
    private readonly fixedSize: number | undefined,
  ) {
    this.#rows = new Keyset(source, reader, owner);
    const [first] = this.#rows.keys;
    if (first && isComputed(first)) {
      this.#keys = new Keyset(source, sparseReader(source, runner, []), owner);
    }
    this.#size = fixedSize ?? FIRST_ROWS;
  }

  get isDone(): boolean {
    return this.#isAtEnd && this.#ahead.length === 0;
  }

  /** The rows of the next batch. The batch may be empty although more batches follow. */
  async next(): Promise<Row[]> {
    const keys = this.#last && this.#keys;
    if (keys && this.#ahead.length === 0) {
      const found = await this.#readOn(keys, Math.max(MOST_KEYS, this.#size));
      this.#ahead = found.map((row) => keys.primaryTextsOf(row)).reverse();
      return [];
    }
    const rows = await (keys
      ? this.#rows.rowsWith(this.#ahead.splice(-this.#size).reverse())
      : this.#readOn(this.#rows, this.#size));
    if (!this.fixedSize && rows.length > 0) this.#size = rowsThatFit(rows);
    return rows;
  }

  async #readOn(keyset: Keyset, limit: number): Promise<Row[]> {
    const texts = this.#last;
    const place = texts && (keyset.placeOf({ texts, inclusive: false }) ?? keyset.refuseTexts(texts));
    const rows = await keyset.fetch(place, limit);
    this.#isAtEnd = rows.length < limit;
    if (!this.#isAtEnd) this.#last = keyset.textsOf(rows.at(-1) as Row);
    return rows;
  }
}

/** An `EXPRESSION` is the application's or the ORM's text, in which only a bare name has no parenthesis. */
const isComputed = ({ column, type, value, isStored }: Key): boolean =>
  !column && (type === EXPRESSION ? value.sql.includes('(') : !isStored);

/** How many rows like these make a batch. Only a sample is measured, which keeps an export of small rows quick. */
function rowsThatFit(rows: readonly Row[]): number {
  const stride = Math.ceil(rows.length / FIRST_ROWS);
  const sample = rows.filter((_, at) => at % stride === 0);
  return Math.min(MOST_ROWS, Math.ceil((MOST_BYTES * sample.length) / bytesOf(sample)));
}

/** An estimate. The drivers give JSON, arrays and joined rows as nested values. */
function bytesOf(rows: readonly Row[]): number {
  let bytes = 0;
  const values: unknown[] = [...rows];
  for (const value of values) {
    bytes += 8;
    if (typeof value === 'string') bytes += value.length;
    else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    else if (typeof value === 'object' && value) for (const inner of Object.values(value)) values.push(inner);
  }
  return bytes;
}
