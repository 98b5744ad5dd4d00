// Turns a computed field into a `Path` whose column writes its own SQL. Later stages treat that path like any other
// path, so a new kind of field needs only a recipe and a function here.

import { DecimalType, type EntityMetadata, type EntityProperty, isRaw, ReferenceKind } from '@mikro-orm/sql';
import attempt from 'lodash/attempt.js';
import isEqual from 'lodash/isEqual.js';
import omit from 'lodash/omit.js';
import { DeclarationError } from '../../core/errors.js';
import { holdsPromise } from '../../core/promises.js';
import { columnTypeOf, isNumeric, kindOf } from '../columns/column-types.js';
import { inOneForm } from '../columns/stored-values.js';
import type { Kind } from '../columns/type-names.js';
import { unitsOf } from '../columns/units.js';
import type { AggregateName, ComputedField, FieldKind, Recipe } from '../declarations/fields.js';
import type { Dialect } from '../dialects/dialect.js';
import { reachOfCondition } from '../model/condition-reach.js';
import {
  type Column,
  converges,
  isToMany,
  type Link,
  type Path,
  pathTo,
  primaryColumns,
  type RowReader,
} from '../model/paths.js';
import { type Sql, sql, verbatim } from './fragment.js';
import { type Aggregate, averageOf, isInEntityUnits, obstacleToAdding, sumOf } from './totals.js';

type Computation = Pick<Column, 'prop' | 'nullable' | 'computed'>;
type RecipeOf<Type> = Extract<Recipe, { type: Type }>;

interface Context {
  readonly name: string;
  resolve(path: string): Path;
  /** `problem` continues the sentence "the field 'x' …". */
  refuse(problem: string): never;
}

const TYPES: Record<FieldKind, [columnType: string, runtimeType: string]> = {
  text: ['text', 'string'],
  integer: ['bigint', 'number'],
  decimal: ['decimal', 'string'],
  float: ['double precision', 'number'],
  boolean: ['boolean', 'boolean'],
  date: ['date', 'string'],
  datetime: ['datetime(6)', 'Date'],
  time: ['time(6)', 'string'],
  uuid: ['uuid', 'string'],
};

/** The options of a property that do not carry over to an aggregate of that property. */
const OF_THE_COLUMN = ['primary', 'unique', 'formula', 'embedded', 'customOrder', 'hidden', 'serializer'];

export const isOrdered = (kind: Kind): boolean =>
  isNumeric(kind) || ['text', 'date', 'datetime', 'time'].includes(kind);

export function computedPath(
  { name, recipe }: ComputedField,
  meta: EntityMetadata,
  resolve: Context['resolve'],
  owner: string,
): Path {
  const refuse = (problem: string) => {
    throw new DeclarationError(owner, `the field '${name}' ${problem}`);
  };
  if (Object.hasOwn(meta.properties, name)) refuse(`is named like a property of ${meta.className}; rename the field`);
  const context = { name, resolve, refuse };
  if (recipe.type === 'json') return insideJson(recipe, context);
  const computation = recipe.type === 'aggregate' ? aggregate(recipe, context) : fromSql(recipe, context);
  return pathTo({ meta, name: undefined, ...computation });
}

/** Makes up a property, so that a computed value gets the casts, operators and order of its kind. */
export function propertyOfKind(name: string, kind: FieldKind): EntityProperty {
  const [columnType, runtimeType] = TYPES[kind];
  const prop = { name, kind: ReferenceKind.SCALAR, type: columnType, runtimeType, columnTypes: [columnType] };
  return {
    ...prop,
    fieldNames: [name],
    // Tells `columnTypeOf` that the database makes the value, possibly in another form than the ORM writes.
    generated: name,
    ...(kind === 'decimal' && { customType: new DecimalType() }),
  } as EntityProperty;
}

/** The property that gives an aggregate over `prop` its type. */
export function aggregatedProperty(name: string, aggregate: AggregateName, prop: EntityProperty): EntityProperty {
  if (aggregate === 'count') return propertyOfKind(name, 'integer');
  const own = omit(prop, OF_THE_COLUMN) as EntityProperty;
  if (aggregate === 'min' || aggregate === 'max') return own;
  if (isInEntityUnits(aggregate, prop)) return propertyOfKind(name, 'float');
  if (aggregate === 'avg') return { ...propertyOfKind(name, 'float'), customType: prop.customType } as EntityProperty;
  // A sum may exceed the range of the column, so it gets the widest type of its kind.
  const { columnTypes, type } = propertyOfKind(name, kindOf(prop) as FieldKind);
  return { ...own, type, columnTypes, unsigned: false };
}

export function aggregated(aggregate: Aggregate, value: Sql, prop: EntityProperty, dialect: Dialect): Sql {
  if (aggregate === 'sum') return sumOf(value, prop, dialect);
  if (aggregate === 'avg') return averageOf(value, prop, dialect);
  return sql`${verbatim(aggregate)}(${inOneForm(value, prop, dialect)})`;
}

function aggregate({ function: name, path: text, where }: RecipeOf<'aggregate'>, context: Context): Computation {
  const path = context.resolve(text);
  const { prop } = path.column;
  if (!isToMany(path)) context.refuse(`needs a to-many path, and '${text}' has one value; offer that path itself`);
  if (name !== 'count' && path.end !== 'value') context.refuse(`needs a value; name a property after '${text}'`);
  const kind = kindOf(prop);
  const adds = name === 'sum' || name === 'avg';
  if (name !== 'count' && (adds ? unitsOf(prop).are === 'no numbers' : !isOrdered(kind))) {
    context.refuse(`cannot take the ${name} of '${text}' (${kind}); use a numeric property, or field.count`);
  }
  const obstacle = adds && obstacleToAdding(prop);
  if (obstacle) context.refuse(`cannot add up '${text}': ${obstacle}`);

  const side = name === 'min' ? 'low' : name === 'max' ? 'high' : undefined;
  const mayRepeat = !side && mayReachTwice(path.links);
  const isDistinctEnough = name === 'count' && path.end === 'relation';
  const coverage = { where, isEachOnce: mayRepeat && !isDistinctEnough };
  const counted = (value: Sql, { nullable }: Column) =>
    mayRepeat && isDistinctEnough ? sql`count(distinct ${value})` : nullable ? sql`count(${value})` : sql`count(*)`;
  return {
    prop: aggregatedProperty(context.name, name, prop),
    nullable: name !== 'count' && name !== 'sum',
    computed: {
      links: path.links,
      tested: reachOfCondition(where, (path.links.findLast((link) => link.relation) as Link).target, context.refuse),
      extreme: side && !where ? { of: path, side } : undefined,
      write: (reader, alias) =>
        reader.over(path, alias, coverage, (value, column) =>
          name === 'count' ? counted(value, column) : aggregated(name, value, prop, reader.dialect),
        ),
    },
  };
}

/**
 * Whether a path may reach one row twice from the same listed row. `tracks.genre` may, since many tracks refer to one
 * genre. A many-to-many relation such as `tags` cannot, if the pair is the primary key of its pivot table.
 */
export function mayReachTwice(links: readonly Link[]): boolean {
  const first = links.findIndex(({ kind }) => kind === 'many');
  return links.some((link, at) => {
    if (at <= first || !converges(link)) return false;
    const pivot = links[first] as Link;
    const pair = [...pivot.to, ...link.from, pivot.discriminator?.column];
    return at > first + 1 || !primaryColumns(pivot.target).every(({ name }) => pair.includes(name));
  });
}

/** A value inside a JSON property. Its path has the same links as the path to that property. */
function insideJson({ path: text, kind }: RecipeOf<'json'>, { name, resolve, refuse }: Context): Path {
  const segments = text.split('.');
  const leadsToValue = (_: string, at: number) => {
    const path = attempt(resolve, segments.slice(0, at + 1).join('.'));
    return !(path instanceof Error) && path.end === 'value';
  };
  // If no start of the path is a value, the whole path is resolved, which throws the right error.
  const length = segments.findIndex(leadsToValue) + 1 || segments.length;
  const [start, keys] = [segments.slice(0, length).join('.'), segments.slice(length)];
  const { links, column: document } = resolve(start);
  if (columnTypeOf(document.prop).members?.form !== 'json' && document.prop.kind !== ReferenceKind.EMBEDDED) {
    refuse(`needs a JSON property, and '${start}' is none; offer that path itself`);
  }
  if (keys.length === 0 || keys.includes('')) refuse(`has no value to read; name a key after '${start}'`);

  const prop = { ...propertyOfKind(name, kind), object: true, fieldNameRaw: text };
  const write = (reader: RowReader, alias: string) =>
    reader.dialect.jsonAt(reader.valueAt(pathTo(document), alias), keys, columnTypeOf(prop));
  return pathTo({ meta: document.meta, prop, name: undefined, nullable: true, computed: { links: [], write } }, links);
}

const NEEDS_THE_TAG = 'must return a fragment; write it with the sql tag';

function fromSql({ kind, write }: RecipeOf<'sql'>, { name, resolve, refuse }: Context): Computation {
  const written = (sqlOf: (path: Path) => Sql) => {
    const fragment = write((text) => {
      const path = resolve(text);
      if (isToMany(path)) refuse(`reads '${text}', of which a row has many; use field.min or another aggregate`);
      if (path.end === 'composite relation') refuse(`reads '${text}', a composite key; name one of its properties`);
      return sqlOf(path);
    });
    if (holdsPromise(fragment, 0))
      refuse('returns a promise; await with loadAttribute, and declare the field in a sifter');
    const value = isRaw(fragment) ? sql`(${flattened(fragment)})` : refuse(NEEDS_THE_TAG);
    // Where a boolean is a number, `rights & 4` is true although it is not 1.
    return kind === 'boolean' ? sql`(${value} <> false)` : value;
  };
  // A trial run finds the tables that the SQL reads, and any mistakes in the declaration.
  const links: Link[] = [];
  try {
    written((path) => {
      links.push(...path.links);
      return verbatim('null');
    });
  } catch (error) {
    // In a template without the `sql` tag, a fragment turns into a symbol, which throws a TypeError.
    if (error instanceof TypeError && /Symbol/.test(error.message)) refuse(NEEDS_THE_TAG);
    throw error;
  }
  return {
    prop: propertyOfKind(name, kind),
    nullable: true,
    computed: { links, write: (reader, alias) => written((path) => reader.valueAt(path, alias)) },
  };
}

/** Two functions are compared by the SQL and the values that they write, since their source hides what they capture. */
export function isSameField({ recipe: one }: ComputedField, { recipe: other }: ComputedField): boolean {
  if (one.type !== 'sql' || other.type !== 'sql' || one.write === other.write) return isEqual(one, other);
  const written = ({ kind, write }: RecipeOf<'sql'>) => {
    const { sql: text, params } = flattened(write((path) => verbatim('??', [path])));
    return [kind, text, params];
  };
  // A function may read the clock, which may tick between two of these calls.
  const [before, between, after] = [one, other, one].map(written);
  return isEqual(before, between) || isEqual(between, after);
}

/** Splices nested fragments in. The ORM keeps them as values, which its `order by` and its cache keys do not expand. */
function flattened({ sql: text, params }: Sql): Sql {
  const values: unknown[] = [];
  let position = 0;
  const flat = text.replace(/\\\?|\?\??/g, (sign) => {
    if (sign === '\\?') return sign;
    const param = params[position++];
    const inner = isRaw(param) && sign === '?' ? flattened(param) : { sql: sign, params: [param] };
    values.push(...inner.params);
    return inner.sql;
  });
  return verbatim(flat, values);
}
