import { DeclarationError } from '../../core/errors.js';
import { EXPRESSION } from '../columns/column-types.js';
import { allOf, anyOf, listOf, rowOf, type Sql, sql } from '../expressions/fragment.js';
import { isCollection } from '../model/relations.js';
import type { Cursor } from '../request/paging/cursor.js';
import type { Row } from '../running/runner.js';
import { FOR_A_PAGE } from '../sql/filters.js';
import { type Key, RELEVANCE_ID } from '../sql/keys.js';
import { tiebreakersAfter } from '../sql/order.js';
import { type Position, reversed, stretchesAfter } from '../sql/seek.js';
import { spelledOut } from '../sql/selected.js';
import type { Source } from '../sql/source.js';
import type { ItemReader } from './items.js';

export type Place = Position & Pick<Cursor, 'texts'>;

/** Reads the rows of a scope from any place in its order. */
export class Keyset {
  readonly keys: readonly Key[];
  /** The column alias under which the text of each sort value is selected. */
  readonly #names: readonly string[];
  readonly #texts: readonly Sql[];
  /** The positions of the primary key's columns in `keys`. */
  readonly #primary: readonly number[];
  /** The sort terms after the primary key, which order the items of a collection that a block has joined. */
  readonly #ofItems: readonly Key[];

  constructor(
    private readonly source: Source,
    private readonly reader: ItemReader,
    private readonly owner: string,
  ) {
    const { catalog } = source;
    const tables = source.newTables();
    const order = [...source.order, ...tiebreakersAfter(source.order, source, source.traits.groupBy, catalog, tables)];
    const places = catalog.primaryKey.map(({ name }) => order.findIndex(({ column }) => column === name));
    if (places.length === 0 || places.includes(-1) || source.traits.hasDistinctOn) {
      throw new DeclarationError(owner, 'cursors and streams need rows with a primary key; use page()');
    }
    this.#primary = places;
    // Sort terms after the primary key cannot change the order of the rows.
    this.keys = order.slice(0, Math.max(...places) + 1).map((key) => this.#comparable(key));
    this.#ofItems = source.traits.repeatsRows && source.traits.populate.length > 0 ? order.slice(this.keys.length) : [];
    this.#names = this.keys.map((_, at) => `_key${at}`);
    this.#texts = this.keys.map(({ value, type }, at) =>
      tables.named(tables.dialect.keyText(value, type), `_key${at}`),
    );
    this.#checkOneValueEach();
  }

  /** The sort values of a row. They are read as text, so that JavaScript rounds no digit. */
  textsOf(row: Row): Cursor['texts'] {
    return this.#names.map((name) => (row[name] ?? null) as string | null);
  }

  /** The primary key of a row as text. From this, `textsOfRow` finds the row's sort values again. */
  primaryTextsOf(row: Row): Cursor['texts'] {
    return this.#primary.map((at) => (row[this.#names[at] as string] ?? null) as string | null);
  }

  /** The sort values of the row with this primary key. Undefined if the scope has no such row. */
  async textsOfRow(primaryTexts: Cursor['texts']): Promise<Cursor['texts'] | undefined> {
    const { dialect } = this.source.catalog.database;
    const keys = this.#primary.map((at) => this.keys[at] as Key);
    const values = keys.map(({ type }, at) => dialect.keyValue(primaryTexts[at] ?? '', type));
    if (primaryTexts.length !== keys.length || values.includes(undefined)) return undefined;
    const where = allOf(keys.map(({ value }, at) => sql`${value} = ${values[at]}`));
    const [row] = await this.reader.fetch({ purpose: FOR_A_PAGE, where, order: keys, also: this.#texts, limit: 1 });
    return row && this.textsOf(row);
  }

  /** The same sort values, with the relevance that their row has now. If that row has left the scope, nothing changes. */
  async rankedAgain(texts: Cursor['texts']): Promise<Cursor['texts']> {
    const current = await this.textsOfRow(this.#primary.map((at) => texts[at] ?? null));
    return texts.map((text, at) => (this.keys[at]?.id === RELEVANCE_ID ? (current?.[at] ?? text) : text));
  }

  /** The rows that `primaryTextsOf` has named, in the given order. A row that has left the scope is left out. */
  async rowsWith(primaryTexts: readonly Cursor['texts'][]): Promise<Row[]> {
    const { source } = this;
    const { catalog } = source;
    const { dialect } = catalog.database;
    const keys = this.#primary.map((at) => this.keys[at] as Key);
    const literalsOf = (texts: Cursor['texts']) =>
      keys.map(({ type }, at) => dialect.keyValue(texts[at] ?? '', type) ?? this.refuseTexts(texts));
    const [columns, literals] = [keys.map(({ value }) => value), primaryTexts.map(literalsOf)];
    const table = this.source.newTables().table(source.meta, source.alias, true);
    const where =
      keys.length === 1
        ? sql`${columns[0]} in (${listOf(literals.flat())})`
        : dialect.isAmongRows(columns, literals.map(rowOf), table);
    const also = this.#primary.map((at) => this.#texts[at] as Sql);
    const rows = await this.reader.fetch({ purpose: FOR_A_PAGE, where, order: [...keys, ...this.#ofItems], also });
    const byKey = new Map(rows.map((row) => [JSON.stringify(this.primaryTextsOf(row)), row]));
    return primaryTexts.flatMap<Row>((texts) => byKey.get(JSON.stringify(texts)) ?? []);
  }

  /** Fails because the database has given sort values that do not fit their declared types. */
  refuseTexts(texts: Cursor['texts']): never {
    const remedy = 'declare the type and the nullability that each sort key has in the database';
    throw new DeclarationError(this.owner, `the stream cannot go on after ${JSON.stringify(texts)}; ${remedy}`);
  }

  /** Undefined if the texts are not valid values for the sort terms, as in a forged cursor. */
  placeOf({ texts, inclusive }: Omit<Cursor, 'fingerprint'>): Place | undefined {
    const { dialect } = this.source.catalog.database;
    if (texts.length !== this.keys.length) return undefined;
    const values = this.keys.map(({ value, type }, at) =>
      texts[at] === null ? null : dialect.typedLike(value, dialect.keyValue(texts[at] as string, type), type),
    );
    return values.some((value, at) => value === undefined || (value === null && !this.keys[at]?.nulls))
      ? undefined
      : { values, inclusive, texts };
  }

  isAt({ texts }: Place, row: Row): boolean {
    return texts.every((text, at) => text === row[this.#names[at] as string]);
  }

  /**
   * The rows after a place or, with `backwards`, before it. The nearest row comes first, and the rows end at `until`.
   */
  async fetch(from: Place | undefined, limit: number | undefined, backwards = false, until?: Place): Promise<Row[]> {
    const order = backwards ? this.keys.map(reversed) : this.keys;
    const within = until && this.#isBefore(until, order);
    let [keys, position] = this.#cutWhereLong(order, from, () => (from ? [from.texts] : []));
    for (;;) {
      const rows = await this.#rowsAfter(position, keys, limit, within);
      const fetchedBy = keys;
      [keys, position] = this.#cutWhereLong(keys, position, () => rows.map((row) => this.textsOf(row)));
      if (keys.some(({ value }, at) => value !== fetchedBy[at]?.value)) continue;
      if (from) this.#checkLeftBehind(from, rows);
      return rows;
    }
  }

  /**
   * Some databases sort long values by their start only, yet compare them whole. Where a page has a long value, the
   * sort term is therefore cut to that start. Other pages keep the whole term, since a cut term cannot use an index.
   */
  #cutWhereLong(keys: readonly Key[], from: Position | undefined, textsSeen: () => Cursor['texts'][]) {
    const { longKeys } = this.source.catalog.database.dialect;
    if (!longKeys) return [keys, from] as const;
    const seen = textsSeen();
    const isLong = keys.map(({ isCut }, at) => !isCut && seen.some((texts) => longKeys.isLong(texts[at] ?? '')));
    const startOf = ({ value, type }: Key) => (longKeys.isAlwaysCut(type) ? value : longKeys.startOf(value));
    const cutKey = (key: Key, at: number) =>
      isLong[at] ? { ...key, value: startOf(key), isCut: true, write: undefined } : key;
    const cutValue = (value: unknown, at: number) =>
      isLong[at] && value !== null ? longKeys.startOf(sql`${value}`) : value;
    return [keys.map(cutKey), from && { ...from, values: from.values.map(cutValue) }] as const;
  }

  #isBefore(place: Place, order: readonly Key[]): Sql {
    const [keys, position] = this.#cutWhereLong(order.map(reversed), place, () => [place.texts]);
    const stretches = stretchesAfter(position, keys, this.source.catalog.database.dialect);
    return anyOf(stretches.map(({ condition }) => condition as Sql));
  }

  async #rowsAfter(from: Position | undefined, order: readonly Key[], limit?: number, within?: Sql): Promise<Row[]> {
    let rows: Row[] = [];
    for (const { condition, keys } of stretchesAfter(from, order, this.source.catalog.database.dialect)) {
      if (rows.length === limit) break;
      // A sort term of a grouped row may be an aggregate.
      const clause = this.source.traits.isGrouped && keys.some(({ column }) => !column) ? 'having' : 'where';
      const both = condition && within ? allOf([condition, within]) : (condition ?? within);
      const slice = { purpose: FOR_A_PAGE, [clause]: both, order: [...keys, ...this.#ofItems], also: this.#texts };
      rows = rows.concat(await this.reader.fetch({ ...slice, limit: limit && limit - rows.length }));
    }
    return rows;
  }

  #comparable(key: Key): Key {
    if (key.type !== EXPRESSION) return key;
    const { dialect } = this.source.catalog.database;
    return { ...key, value: dialect.sortable(spelledOut(key.value, this.source), key.type) };
  }

  /** Fails if the rows after a cursor include the cursor's own row. The client would otherwise page forever. */
  #checkLeftBehind(from: Place, rows: readonly Row[]): void {
    if (from.inclusive || !rows.some((row) => this.isAt(from, row))) return;
    const keys = this.keys.map(({ id }) => id).join(', ');
    const remedy = 'cast each to a type whose text is exact, or use page()';
    throw new DeclarationError(this.owner, `a row compares unequal to its own sort keys (${keys}); ${remedy}`);
  }

  #checkOneValueEach(): void {
    if (this.source.traits.isGrouped) return;
    const { joins } = this.source.traits;
    const isRepeated = (alias: string | undefined): boolean => {
      const join = joins.find((one) => one.alias === alias);
      return join !== undefined && (isCollection(join.prop) || isRepeated(join.ownerAlias));
    };
    const key = this.keys.find(({ id, column }) => !column && id.includes('.') && isRepeated(id.split('.')[0]));
    if (!key) return;
    const remedy = 'order by a subquery that picks one, or use page()';
    throw new DeclarationError(this.owner, `a row has many values of '${key.id}', so it has no one place; ${remedy}`);
  }
}
