import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import sortBy from 'lodash/sortBy.js';
import uniqBy from 'lodash/uniqBy.js';
import { unchecked } from '../../core/declarations/options.js';
import { SETTINGS, timeZoneOf } from '../../core/declarations/settings.js';
import { DeclarationError } from '../../core/errors.js';
import type { Cell, Table, TableOptions } from '../../protocols/internals.js';
import { isUnder } from '../../protocols/shape.js';
import type { Call, Method } from '../call.js';
import { isNumeric, kindOf } from '../columns/column-types.js';
import { SELECTS } from '../declarations/registries.js';
import { exposureOf } from '../describe/exposure.js';
import { isToMany } from '../model/paths.js';
import type { Participant } from '../participant.js';
import { cellWriter, withDecimalComma } from '../rows/cells.js';
import { type Field, withCuts } from '../rows/cuts.js';
import { sparseReader } from '../rows/sparse.js';
import type { Row } from '../running/runner.js';
import { fieldsBudgetOf } from './item-reader.js';
import { batchesOf } from './stream.js';

/** All rows of a list as cells, for `respondCsv`. */
export const TABLE: Method<TableOptions, Table> = {
  name: 'respondCsv',
  options: unchecked('select', 'decimal'),
  run: tableOf,
};

function tableOf(call: Call<TableOptions>): Table {
  const { offering, catalog } = call.participant;
  const columns = columnsOf(call.participant, call.options.select);
  // A sparse row always has its primary key. The other columns are renamed, so that the row is not nested.
  const fields = columns.map((column, at) =>
    isOwnKey(column.name, catalog.meta) ? column : { ...column, name: `_column${at}` },
  );
  const toCell = cellWriter(timeZoneOf(offering.query, offering.declared(SETTINGS)));
  let cells: ((row: Row) => Cell)[] = [];
  const batches = batchesOf(call, ({ source, runner }) => {
    const reader = sparseReader(source, runner, fields, fieldsBudgetOf(call));
    cells = fields.map((field) => {
      const { read, toJSON } = reader.valueOf(field.name);
      const written = toJSON ? (row: Row) => toJSON(read(row)) : read;
      const path = catalog.path(field.path, field);
      const isOfNumbers = isNumeric(kindOf(path.column.prop));
      const cellOf =
        call.options.decimal === ',' ? (value: unknown) => withDecimalComma(toCell(value), isOfNumbers) : toCell;
      if (!isToMany(path)) return (row) => cellOf(written(row));
      return (row) => joined((written(row) as unknown[]).map(cellOf));
    });
    // PostgreSQL's list of rows outlives its statement until a full garbage collection, so the rows are taken out of it.
    return { ...reader, fetch: async (slice) => (await reader.fetch(slice)).splice(0), toItems: reader.complete };
  });
  return {
    columns: columns.map(({ name }) => name),
    batches: call.trace?.follow(batches, call.options.signal) ?? batches,
    cellsOf: (row: Row) => cells.map((cellOf) => cellOf(row)),
  };
}

/** The values of a collection share one cell. */
const joined = (cells: readonly Cell[]): Cell => cells.filter((cell) => cell !== null).join(', ');

const isOwnKey = (name: string, meta: EntityMetadata): boolean =>
  meta.primaryKeys.includes(name) && meta.properties[name]?.kind === ReferenceKind.SCALAR;

/** The primary key, then the fields in the order that the client has named them. */
function columnsOf(participant: Participant, select: unknown): Field[] {
  const { offering, catalog, request } = participant;
  const { owner } = offering;
  if (select === undefined && offering.declared(SELECTS).all.length === 0) {
    throw new DeclarationError(owner, 'an export has only the fields of selectBy; declare its columns with selectBy');
  }
  const { fields = [], shape } = exposureOf(participant, { sparse: true, select }, true);
  const fieldset = request.fieldsets?.get(shape().resource.type);
  const ordered = sortBy(withCuts(fields, offering, catalog), ({ name }) =>
    fieldset?.findIndex((asked) => isUnder(asked, name)),
  );

  // A relation is written as the related row's primary key, with one column for each part of that primary key.
  const flattened = (offer: Field): Field[] => {
    const { end, links } = catalog.path(offer.path, offer);
    const keys = end === 'value' ? [] : (links.at(-1)?.target.primaryKeys ?? []);
    if (keys.length === 0) return [offer];
    const nameOf = (key: string) => (keys.length === 1 ? offer.name : `${offer.name}.${key}`);
    return keys.flatMap((key) => flattened({ ...offer, name: nameOf(key), path: `${offer.path}.${key}` }));
  };
  const primaryKey = catalog.meta
    .getPrimaryProps()
    .flatMap(({ name, hidden }) => (hidden ? [] : { name, path: name, owner }));
  return uniqBy([...primaryKey, ...ordered].flatMap(flattened), 'name');
}
