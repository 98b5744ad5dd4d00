import { DeclarationError } from '../../errors.js';
import { narrow } from '../../scope/fence.js';
import { type Builder, stateOf } from '../../scope/orm-internals.js';
import type { Listing } from '../listing.js';
import type { Key } from '../sorting/keys.js';
import { orderBy } from '../sorting/order.js';
import { alsoSelect, isGrouped, isToManyJoin, limitTo } from '../sql/builders.js';
import { sql } from '../sql/fragment.js';
import type { Cursor } from './cursor.js';
import { fetchRows, type Row } from './rows.js';
import { type Position, reversed, stretchesAfter } from './seek.js';

/** Reads the rows of a scope from any place in its order. */
export class Keyset {
  readonly keys: readonly Key[];

  constructor(
    private readonly scope: Builder,
    private readonly listing: Listing,
    order: readonly Key[],
  ) {
    const { primaryKey, database } = listing.catalog;
    const { tables } = listing.writers;
    const places = primaryKey.map(({ name }) => order.findIndex(({ column }) => column === name));
    if (places.length === 0 || places.includes(-1) || stateOf(scope).distinctOn) {
      throw new DeclarationError(listing.owner, 'cursors and streams need rows with a primary key; use page()');
    }
    // Keys after the primary key decide nothing.
    this.keys = order.slice(0, Math.max(...places) + 1);
    this.#checkOneValueEach();
    alsoSelect(
      scope,
      this.keys.map(
        ({ value, kind }, at) => sql`${database.dialect.keyText(value, kind)} as ${tables.name(`_key${at}`)}`,
      ),
    );
  }

  /** Where a row is, without a digit lost on the way through JavaScript. */
  textsOf(row: Row): Cursor['texts'] {
    return this.keys.map((_, at) => (row[`_key${at}`] ?? null) as string | null);
  }

  /** None if these keys cannot have such texts. */
  positionOf({ texts, inclusive }: Omit<Cursor, 'fingerprint'>): Position | undefined {
    const { dialect } = this.listing.catalog.database;
    if (texts.length !== this.keys.length) return undefined;
    const values = this.keys.map(({ kind }, at) =>
      texts[at] === null ? null : dialect.keyValue(texts[at] as string, kind),
    );
    return values.some((value, at) => value === undefined || (value === null && !this.keys[at]?.nulls))
      ? undefined
      : { values, inclusive };
  }

  /** The rows, nearest first. Unless `isOnlyFetch`, the scope stays fit for more. */
  async fetch(
    from: Position | undefined,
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
    return rows;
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
