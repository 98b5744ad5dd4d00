import type { RawQueryFragment } from '@mikro-orm/sql';
import { toCallback } from '../../core/declarations/arguments.js';
import { checkOptions, refusing } from '../../core/declarations/options.js';
import { DeclarationError } from '../../core/errors.js';
import type { Inlined } from '../../core/inlined.js';
import { isPlainObject } from '../../core/params/values.js';

/** The kinds that a computed field can have. */
const KINDS = ['text', 'integer', 'decimal', 'float', 'boolean', 'date', 'datetime', 'time', 'uuid'] as const;

export type FieldKind = (typeof KINDS)[number];
export type AggregateName = 'count' | 'sum' | 'min' | 'max' | 'avg';

interface AggregateOptions {
  /** A MikroORM condition on the entity at the end of the path. Only the matching rows are aggregated. */
  where?: object;
}

/** Writes the SQL of a field. `column('album.title')` gives the SQL of a to-one path. */
type SqlWriter = (column: (path: string) => RawQueryFragment) => RawQueryFragment;

export type Recipe =
  | ({ readonly type: 'aggregate'; readonly function: AggregateName; readonly path: string } & AggregateOptions)
  | { readonly type: 'json'; readonly kind: FieldKind; readonly path: string }
  | { readonly type: 'sql'; readonly kind: FieldKind; readonly write: SqlWriter };

/** A registered symbol, so that a class from one copy of siftscope takes fields made by another. */
const FIELD = Symbol.for('siftscope.field');

/** A value that is computed and not stored in a column. Declarations take it wherever they take a path. */
export class ComputedField<
  Path extends string = string,
  Name extends string = string,
  Kind extends FieldKind | AggregateName = FieldKind | AggregateName,
> {
  /** For the compiler only, which checks the path against the entity. */
  declare readonly '~path': Path;
  /** For the compiler only, which types the field's value in a row of `select`. */
  declare readonly '~kind': Kind;

  constructor(
    readonly name: Name,
    readonly recipe: Recipe,
  ) {
    if (typeof name !== 'string' || !/^[^[\],.\s]+$/.test(name)) {
      throw new DeclarationError('field', `'${name}' is no name; use one without dots, brackets, commas or spaces`);
    }
    Object.defineProperty(this, FIELD, { value: true });
  }
}

/** A field whose path may continue into a JSON document, where the compiler does not know the names. */
export type JsonField<
  Path extends string = string,
  Name extends string = string,
  Kind extends FieldKind = FieldKind,
> = Inlined<ComputedField<Path, Name, Kind> & { readonly '~json': true }>;

/** What a declaration offers: a path, or a computed field. */
export type FieldSource = string | ComputedField;

export const isComputed = (value: unknown): value is ComputedField => FIELD in Object(value);

export const nameOfField = (source: FieldSource): string => (typeof source === 'string' ? source : source.name);

const AGGREGATE_OPTIONS = { where: refusing(isPlainObject, `'where' must be a condition`) };

const aggregate =
  <Kind extends AggregateName>(name: Kind) =>
  <const Path extends string, const Name extends string = string>(
    as: Name,
    path: Path,
    options?: AggregateOptions,
  ): ComputedField<Path, Name, Kind> => {
    const owner = `field.${name}('${as}')`;
    const { where }: AggregateOptions = checkOptions(owner, `field.${name}`, options, AGGREGATE_OPTIONS);
    if (typeof path !== 'string') throw new DeclarationError(owner, 'it takes a name, then a to-many path');
    return new ComputedField(as, { type: 'aggregate', function: name, path, ...(where && { where }) });
  };

function toKind(owner: string, kind: FieldKind): FieldKind {
  if (KINDS.includes(kind)) return kind;
  throw new DeclarationError(owner, `'${kind}' is no kind of column; use one of: ${KINDS.join(', ')}`);
}

/**
 * Makes fields for `filterBy`, `sortBy`, `facetBy`, `searchBy`, `selectBy`, `summarizeBy` and the option `select`.
 *
 * ```ts
 * this.sortBy(field.count('albumCount', 'albums'));
 * // ?sort=-albumCount  →  order by (select count(*) from album where artist_id = artist.id) desc
 * ```
 */
export const field = {
  /** The number of related rows: `field.count('openTasks', 'tasks', { where: { done: false } })`. */
  count: aggregate('count'),
  /** The sum over related rows, or 0 if there are none: `field.sum('spent', 'invoices.total')`. */
  sum: aggregate('sum'),
  /** The least value among related rows: `field.min('firstOrder', 'invoices.issuedAt')`. */
  min: aggregate('min'),
  /** The greatest value among related rows: `field.max('lastOrder', 'invoices.issuedAt')`. */
  max: aggregate('max'),
  /** The average over related rows: `field.avg('rating', 'reviews.stars')`. */
  avg: aggregate('avg'),

  /**
   * A value inside a JSON property. A stored value of another kind counts as NULL.
   *
   * ```ts
   * field.json('width', 'specs.size.width', 'integer');
   * ```
   */
  json<const Path extends string, const Name extends string = string, Kind extends FieldKind = FieldKind>(
    name: Name,
    path: Path,
    kind: Kind,
  ): JsonField<Path, Name, Kind> {
    const owner = `field.json('${name}')`;
    if (typeof path !== 'string') throw new DeclarationError(owner, 'it takes a name, a path into JSON, then a kind');
    return new ComputedField(name, { type: 'json', kind: toKind(owner, kind), path }) as JsonField<Path, Name, Kind>;
  },

  /** Any SQL about the row: ``field.sql('nameLength', 'integer', (column) => sql`length(${column('name')})`)``. */
  sql<const Name extends string, Kind extends FieldKind>(
    name: Name,
    kind: Kind,
    write: SqlWriter,
  ): ComputedField<string, Name, Kind> {
    const owner = `field.sql('${name}')`;
    toCallback(owner, 'field.sql', write);
    return new ComputedField(name, { type: 'sql', kind: toKind(owner, kind), write });
  },
};
