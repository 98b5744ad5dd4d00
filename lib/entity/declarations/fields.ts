import type { RawQueryFragment } from '@mikro-orm/sql';
import { checkOptions, toCallback } from '../../core/declarations/arguments.js';
import { DeclarationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/params/values.js';

/** The kinds of column that a computed value can stand for. */
const KINDS = ['text', 'integer', 'decimal', 'float', 'boolean', 'date', 'datetime', 'time', 'uuid'] as const;

export type FieldKind = (typeof KINDS)[number];
export type AggregateName = 'count' | 'sum' | 'min' | 'max' | 'avg';

interface AggregateOptions {
  /** Which rows count, as a condition of MikroORM's on the entity that the path ends in. */
  where?: object;
}

/** Gets the SQL of any to-one path through `column`. */
type SqlWriter = (column: (path: string) => RawQueryFragment) => RawQueryFragment;

export type Recipe =
  | ({ readonly type: 'aggregate'; readonly function: AggregateName; readonly path: string } & AggregateOptions)
  | { readonly type: 'json'; readonly kind: FieldKind; readonly path: string }
  | { readonly type: 'sql'; readonly kind: FieldKind; readonly write: SqlWriter };

/** A registered symbol, so that a class from one copy of siftscope takes fields made by another. */
const FIELD = Symbol.for('siftscope.field');

/** A value that is no column. It stands wherever a path does. */
export class ComputedField<Path extends string = string> {
  /** For the compiler only, which checks it against the entity. */
  declare readonly '~path': Path;

  constructor(
    readonly name: string,
    readonly recipe: Recipe,
  ) {
    if (typeof name !== 'string' || !/^[^[\],.\s]+$/.test(name)) {
      throw new DeclarationError('field', `'${name}' is no name; use one without dots, brackets, commas or spaces`);
    }
    Object.defineProperty(this, FIELD, { value: true });
  }
}

/** Its path may go on into a document whose keys the compiler does not know. */
export type JsonField<Path extends string = string> = ComputedField<Path> & { readonly '~json': true };

/** What a declaration offers: a path, or a computed field. */
export type FieldSource = string | ComputedField;

export const isComputed = (value: unknown): value is ComputedField => FIELD in Object(value);

export const nameOfField = (source: FieldSource): string => (typeof source === 'string' ? source : source.name);

const aggregate =
  (name: AggregateName) =>
  <const Path extends string>(as: string, path: Path, options?: AggregateOptions): ComputedField<Path> => {
    const owner = `field.${name}('${as}')`;
    const { where } = checkOptions(owner, `field.${name}`, options, ['where']);
    if (typeof path !== 'string') throw new DeclarationError(owner, 'it takes a name, then a to-many path');
    if (where !== undefined && !isPlainObject(where)) throw new DeclarationError(owner, `'where' must be a condition`);
    return new ComputedField(as, { type: 'aggregate', function: name, path, ...(where && { where }) });
  };

function toKind(owner: string, kind: FieldKind): FieldKind {
  if (KINDS.includes(kind)) return kind;
  throw new DeclarationError(owner, `'${kind}' is no kind of column; use one of: ${KINDS.join(', ')}`);
}

/**
 * Makes fields for `filterBy`, `sortBy`, `facetBy`, `searchBy`, `selectBy` and `summarizeBy`.
 *
 * ```ts
 * this.sortBy(field.count('albumCount', 'albums'));
 * // ?sort=-albumCount  →  order by (select count(*) from album where artist_id = artist.id) desc
 * ```
 */
export const field = {
  /** How many related rows there are. */
  count: aggregate('count'),
  /** Over no rows it is 0. */
  sum: aggregate('sum'),
  min: aggregate('min'),
  max: aggregate('max'),
  avg: aggregate('avg'),

  /** A value inside a JSON property: `field.json('width', 'specs.size.width', 'integer')`. One of another kind is NULL. */
  json<const Path extends string>(name: string, path: Path, kind: FieldKind): JsonField<Path> {
    const owner = `field.json('${name}')`;
    if (typeof path !== 'string') throw new DeclarationError(owner, 'it takes a name, a path into JSON, then a kind');
    return new ComputedField(name, { type: 'json', kind: toKind(owner, kind), path }) as JsonField<Path>;
  },

  /** Any SQL about the row: ``field.sql('nameLength', 'integer', (column) => sql`length(${column('name')})`)``. */
  sql(name: string, kind: FieldKind, write: SqlWriter): ComputedField {
    const owner = `field.sql('${name}')`;
    toCallback(owner, 'field.sql', write);
    return new ComputedField(name, { type: 'sql', kind: toKind(owner, kind), write });
  },
};
