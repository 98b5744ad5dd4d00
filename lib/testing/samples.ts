// Values for params, from the rows of the database.
import type { EntityProperty, Platform } from '@mikro-orm/sql';
import attempt from 'lodash/attempt.js';
import { kindOf } from '../entity/columns/column-types.js';
import { propertyValue } from '../entity/columns/stored-values.js';
import type { FieldSource } from '../entity/declarations/fields.js';
import { isEquatable } from '../entity/expressions/operators.js';
import { columnNamed, keyNames } from '../entity/model/paths.js';
import { hasColumns } from '../entity/model/relations.js';
import type { Participant } from '../entity/participant.js';
import { selectFacets } from '../entity/sql/statements/facets.js';
import { accessOf, type Specimen } from './specimen.js';
import type { StoredTable } from './tenant-tables.js';
import type { Pairs } from './url.js';

const ROWS_OF_A_TABLE = 20;
const LONGEST_VALUE = 200;

/** A value of one column, as a client would write it. */
export interface Sample {
  readonly table: StoredTable;
  readonly prop: EntityProperty;
  readonly text: string;
  readonly isHidden: boolean;
}

/** A property's value as a param. A URL has the stored form of an object that a custom type makes. */
export function paramOfValue(value: unknown, prop: EntityProperty, platform: Platform): string | undefined {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (value instanceof Date) return value.toJSON()?.slice(0, kindOf(prop) === 'date' ? 10 : undefined);
  if (value === null || value === undefined) return undefined;
  if (typeof value !== 'object') return String(value);
  const stored = isEquatable(kindOf(prop)) ? prop.customType?.convertToDatabaseValue(value, platform) : undefined;
  return stored === value ? undefined : paramOfValue(stored, { ...prop, customType: undefined }, platform);
}

function paramsOfStored(stored: unknown, prop: EntityProperty, platform: Platform): string[] {
  const texts = attempt(() =>
    [propertyValue(stored, prop, platform)].flat().flatMap((value) => paramOfValue(value, prop, platform) ?? []),
  );
  return texts instanceof Error ? [] : texts.filter((text) => text.trim() && text.length <= LONGEST_VALUE);
}

/** The first rows of each table, both visible and hidden: a value of another tenant is the likeliest to show a leak. */
export async function sampleTables(specimen: Specimen, { em }: Participant, tables: readonly StoredTable[]) {
  const platform = em.getPlatform();
  const samples: Sample[] = [];
  const withHiddenRows = new Set<StoredTable>();
  for (const table of tables) {
    const { meta, visible, hidden } = table;
    const order = keyNames(meta).map((name) => platform.quoteIdentifier(name));
    const props = meta.props.filter((prop) => hasColumns(prop) && !prop.hidden && prop.fieldNames?.length === 1);
    for (const rows of hidden ? [visible, hidden] : [visible]) {
      const select = `select * ${rows} order by ${order.join(', ') || 1} limit ${ROWS_OF_A_TABLE}`;
      // The database of a test may lack the tables of other modules.
      const found = await specimen.guarded(() => em.execute(select)).catch(() => []);
      if (rows === hidden && found.length > 0) withHiddenRows.add(table);
      for (const prop of meta.pivotTable ? [] : props) {
        const column = prop.fieldNames[0] as string;
        const texts = found.flatMap((row) => paramsOfStored(row[column], columnNamed(meta, column).prop, platform));
        for (const text of new Set(texts)) samples.push({ table, prop, text, isHidden: rows === hidden });
      }
    }
  }
  return { samples, withHiddenRows };
}

/** The most frequent values of a field among the listed rows, followed by the samples of the field's column. */
export async function sampleField(
  specimen: Specimen,
  pairs: Pairs,
  { catalog, offering: { owner } }: Participant,
  field: FieldSource,
  samples: readonly Sample[],
): Promise<{ listed: string[]; others: string[] }> {
  const offer = { name: '', path: field, owner };
  const { column, end } = catalog.path(field, offer);
  const others = samples.filter(({ prop }) => prop === column.prop).map(({ text }) => text);
  if (end === 'composite relation' || !isEquatable(kindOf(column.prop))) return { listed: others, others };
  const rows = await specimen
    .ask(pairs, (query, flags) =>
      accessOf(query).run(
        {
          name: 'verifyQuery',
          async run(call) {
            const { source, runner } = await call.open();
            return runner.run(() => selectFacets([offer], source));
          },
        },
        flags,
      ),
    )
    // The drawn requests meet the same failure, and report it with a URL.
    .catch(() => []);
  const listed = rows
    .toSorted((one, other) => Number(one._rank) - Number(other._rank))
    .flatMap((row) => paramsOfStored(row._value0, column.prop, catalog.database.platform));
  return { listed, others };
}
