import { narrow } from '../../builder/fence.js';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import type { Listing } from '../listing.js';
import type { Cursor } from '../request/cursor.js';
import { sql } from '../schema/fragment.js';
import { alsoSelect, isGrouped, isToManyJoin, limitTo } from '../sql/builders.js';
import type { Key } from '../sql/keys.js';
import { completeOrder, orderBy } from '../sql/order.js';
import { type Position, reversed, stretchesAfter } from '../sql/seek.js';
import { spelledOut } from '../sql/selected.js';
import { fetchRows, type Row } from './rows.js';

type Place = Position & Pick<Cursor, 'texts'>;

/** Reads the rows of a scope from any place in its order. */
export class Keyset {
  readonly keys: readonly Key[];
  /** What the text of each key is selected as. */
  readonly #names: readonly string[];

  constructor(
    private readonly scope: Builder,
    private readonly listing: Listing,
  ) {
    const { primaryKey, database } = listing.catalog;
    const { tables } = listing.writers;
    const order = completeOrder(scope, listing);
    const places = primaryKey.map(({ name }) => order.findIndex(({ column }) => column === name));
    if (places.length === 0 || places.includes(-1) || stateOf(scope).distinctOn) {
      throw new DeclarationError(listing.owner, 'cursors and streams need rows with a primary key; use page()');
    }
    // Keys after the primary key decide nothing.
    this.keys = order.slice(0, Math.max(...places) + 1).map((key) => this.#comparable(key));
    this.#names = this.keys.map((_, at) => `_key${at}`);
    this.#checkOneValueEach();
    alsoSelect(
      scope,
      this.keys.map(
        ({ value, kind }, at) =>
          sql`${database.dialect.keyText(value, kind)} as ${tables.name(this.#names[at] as string)}`,
      ),
    );
  }

  /** Where a row is, without a digit lost on the way through JavaScript. */
  textsOf(row: Row): Cursor['texts'] {
    return this.#names.map((name) => (row[name] ?? null) as string | null);
  }

  /** None if these keys cannot have such texts. */
  placeOf({ texts, inclusive }: Omit<Cursor, 'fingerprint'>): Place | undefined {
    const { dialect } = this.listing.catalog.database;
    if (texts.length !== this.keys.length) return undefined;
    const values = this.keys.map(({ kind }, at) =>
      texts[at] === null ? null : dialect.keyValue(texts[at] as string, kind),
    );
    return values.some((value, at) => value === undefined || (value === null && !this.keys[at]?.nulls))
      ? undefined
      : { values, inclusive, texts };
  }

  /** The rows, nearest first. Unless `isOnlyFetch`, the scope stays fit for more. */
  async fetch(
    from: Place | undefined,
    limit: number | undefined,
    { backwards = false, isOnlyFetch = false } = {},
  ): Promise<Row[]> {
    const { dialect } = this.listing.catalog.database;
    const stretches = stretchesAfter(from, backwards ? this.keys.map(reversed) : this.keys, dialect);
    let rows: Row[] = [];
    for (const stretch of stretches) {
      if (rows.length === limit) break;
      const { condition, keys } = stretch;
      const builder: Builder = isOnlyFetch && stretch === stretches.at(-1) ? this.scope : this.scope.clone();
      // A key of a grouped row may be an aggregate.
      const isOnGroups = isGrouped(builder) && keys.some(({ column }) => !column);
      if (condition) narrow(builder, condition, isOnGroups ? 'having' : 'cond');
      orderBy(builder, keys, dialect);
      limitTo(builder, limit && limit - rows.length);
      rows = rows.concat(await fetchRows(builder, this.listing));
    }
    if (from) this.#checkLeftBehind(from, rows);
    return rows;
  }

  #comparable(key: Key): Key {
    if (key.kind !== 'other') return key;
    const { dialect } = this.listing.catalog.database;
    return { ...key, value: dialect.sortable(spelledOut(key.value, this.scope), key.kind) };
  }

  /** Better an error than a client that goes round in a circle. */
  #checkLeftBehind({ texts, inclusive }: Place, rows: readonly Row[]): void {
    if (inclusive || !rows.some((row) => texts.every((text, at) => text === row[this.#names[at] as string]))) return;
    const keys = this.keys.map(({ id }) => id).join(', ');
    const remedy = 'cast each to a type whose text is exact, or use page()';
    throw new DeclarationError(this.listing.owner, `a row compares unequal to its own sort keys (${keys}); ${remedy}`);
  }

  #checkOneValueEach(): void {
    if (isGrouped(this.scope)) return;
    const joins = Object.values(stateOf(this.scope).joins);
    const isRepeated = (alias: string | undefined): boolean => {
      const join = joins.find((one) => one.alias === alias);
      return join !== undefined && (isToManyJoin(join) || isRepeated(join.ownerAlias));
    };
    const key = this.keys.find(({ id, column }) => !column && id.includes('.') && isRepeated(id.split('.')[0]));
    if (!key) return;
    const remedy = 'order by a subquery that picks one, or use page()';
    throw new DeclarationError(
      this.listing.owner,
      `a row has many values of '${key.id}', so it has no one place; ${remedy}`,
    );
  }
}
