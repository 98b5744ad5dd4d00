// The SQL of sums and averages, which come out alike on every database.
import type { EntityProperty } from '@mikro-orm/sql';
import { columnTypeOf, isBigInt } from '../columns/column-types.js';
import { converterOf } from '../columns/custom-types.js';
import { type Scale, UNSCALED, unitsOf } from '../columns/units.js';
import type { Dialect } from '../dialects/dialect.js';
import { type Sql, sql, verbatim } from './fragment.js';

/** A quotient of decimals has about as many places as its dividend. MySQL would round an average to four. */
const ONE_WITH_PLACES = verbatim(`1.${'0'.repeat(30)}`);

/** The decimal places to keep on SQLite, for a decimal column that declares no scale. */
const USUAL_PLACES = 10;

export type Aggregate = 'min' | 'max' | 'sum' | 'avg';

/** The figures that a summary has of a property. */
export const aggregatesFor = (prop: EntityProperty): Aggregate[] =>
  unitsOf(prop).are === 'no numbers' ? ['min', 'max'] : ['min', 'max', 'sum', 'avg'];

/** Whether the SQL gives the entity's own number. If not, the result has yet to pass through the custom type. */
export function isInEntityUnits(aggregate: 'sum' | 'avg', prop: EntityProperty): boolean {
  const units = unitsOf(prop);
  return units.are === 'scaled' && (aggregate === 'avg' || units.plus !== 0);
}

/** Continues the sentence "cannot add up 'x': …", if the property's custom type rules that out. */
export const obstacleToAdding = (prop: EntityProperty): string | undefined =>
  unitsOf(prop).are === 'uneven'
    ? 'its custom type gives numbers that are not in proportion to the stored ones; convert them in a formula, and use that'
    : undefined;

export function sumOf(value: Sql, prop: EntityProperty, dialect: Dialect): Sql {
  const { kind, name } = columnTypeOf(prop);
  if (isInEntityUnits('sum', prop)) {
    return sql`coalesce(sum(${scaled(dialect.asDouble(value), unitsOf(prop) as Scale)}), 0)`;
  }
  const sum = sql`coalesce(sum(${kind === 'float' ? dialect.asDouble(value) : value}), 0)`;
  // SQLite adds decimals as floats, so that three times 0.99 would not equal 2.97.
  if (kind === 'decimal' && !isBigInt(prop) && !dialect.hasStrictTypes) {
    return sql`round(${sum}, ${prop.scale || USUAL_PLACES})`;
  }
  // A driver gives a sum of integers as text. The custom type expects a number, as it gets for the column itself.
  const expectsNumber = kind === 'integer' && converterOf(prop) && !/big|8/.test(name) && dialect.hasStrictTypes;
  return expectsNumber ? dialect.asDouble(sum) : sum;
}

export function averageOf(value: Sql, prop: EntityProperty, dialect: Dialect): Sql {
  const units = unitsOf(prop);
  const average = scaledAverage(value, prop, units.are === 'scaled' ? units : UNSCALED, dialect);
  return units.are === 'objects' && units.isWhole ? sql`floor(${average} + 0.5)` : average;
}

/** Integers and decimals are added exactly and divided once, which gives the float nearest to the true average. */
function scaledAverage(value: Sql, prop: EntityProperty, scale: Scale, dialect: Dialect): Sql {
  const type = columnTypeOf(prop);
  const count = sql`count(${value})`;
  if (type.kind !== 'float' && dialect.hasStrictTypes) {
    return dialect.asDouble(scaled(sql`sum(${value}) * ${ONE_WITH_PLACES}`, scale, count));
  }
  const sum = sql`sum(${dialect.asDouble(value)})`;
  if (type.kind === 'integer') return scaled(sum, scale, count);

  // SQLite stores decimals as floats, and does not round them to the declared scale. So three more places are kept.
  const shift = verbatim(`1e${prop.scale ? prop.scale + 3 : USUAL_PLACES}`);
  const quotient =
    type.kind === 'float'
      ? scaled(sum, scale, count)
      : scaled(sql`round(${sum} * ${shift})`, scale, sql`${count} * ${shift}`);
  // Floats cannot be added exactly, but the average of equal values must be that value, as the entity reads it.
  const least = sql`min(${value})`;
  const read = dialect.hasStrictTypes ? dialect.asText(dialect.exact(least, type)) : least;
  return sql`(case when ${least} = max(${value}) then ${scaled(dialect.asDouble(read), scale)} else ${quotient} end)`;
}

function scaled(value: Sql, { times, over, plus }: Scale, divisor?: Sql): Sql {
  const numeral = (number: number) => verbatim(`(${number})`);
  const product = times === 1 ? value : sql`${value} * ${numeral(times)}`;
  const whole = over === 1 ? divisor : divisor ? sql`${divisor} * ${numeral(over)}` : numeral(over);
  const quotient = whole ? sql`${product} / (${whole})` : product;
  return plus === 0 ? sql`(${quotient})` : sql`(${quotient} + ${numeral(plus)})`;
}
