// What the grids have in common: a body becomes a protocol for one request, and a page becomes a block of rows.

import { checkOptions, is, refusing, unchecked } from '../core/declarations/options.js';
import { DeclarationError } from '../core/errors.js';
import { WHOLE_INPUT } from '../core/params/input.js';
import { refuse } from '../core/params/refusal.js';
import { isBlank, type Params } from '../core/params/values.js';
import type { CallOptions } from '../entity/call-options.js';
import { type GridCondition, type GridProtocol, OWN_PROTOCOL } from '../entity/request/protocol.js';
import { internalsOf } from '../protocols/internals.js';
import type { AnsweredPage } from '../protocols/response.js';
import { type ItemData, withoutBigInts } from '../protocols/rows.js';
import { choiceAt, columnAt, isMissing, listAt, objectAt } from './body.js';

const COLUMN_TYPES = ['date', 'dateTime', 'singleSelect'] as const;
const OPTIONS = {
  ...unchecked('keys', 'overrides', 'signal', 'include', 'sparse', 'select'),
  columnTypes: refusing(
    is.recordOf(is.oneOf(COLUMN_TYPES)),
    `columnTypes gives columns one of: ${COLUMN_TYPES.join(', ')}`,
  ),
};

export type ColumnTypes = Readonly<Record<string, (typeof COLUMN_TYPES)[number]>>;

export interface GridOptions extends CallOptions {
  /** Relations to load into each row, as for `page()`. */
  include?: readonly string[];
  /** `false` gives plain rows even if the class has `selectBy`. */
  sparse?: boolean;
  /** The fields of each row, in place of those of `selectBy`, as for `page()`. */
  select?: readonly (string | object)[];
  /** The grid's types of column, which a request does not include. `{ createdAt: 'date' }` compares whole days. */
  columnTypes?: ColumnTypes;
}

export type GridClass = new (params: object, attributes: never) => { page(options?: object): Promise<AnsweredPage> };

/** The attributes may be left out if the constructor needs none. */
export type GridArguments<Class extends GridClass> = undefined extends ConstructorParameters<Class>[1]
  ? [attributes?: ConstructorParameters<Class>[1], options?: GridOptions]
  : [attributes: ConstructorParameters<Class>[1], options?: GridOptions];

/**
 * The rows that a request asks for. Without a `size`, it asks for all rows. `place` names the size's place in the body.
 */
export interface RowBlock {
  readonly offset: number;
  readonly size: number | undefined;
  readonly place: string;
  /** How many of the class's pages the block may span. One by default. */
  readonly pages?: number;
}

export interface Grid {
  readonly name: string;
  /** The members of a body that `blockOf` reads. */
  readonly paging: readonly string[];
  /** The members that ask for row grouping, aggregation or a pivot. */
  readonly grouping: readonly string[];
  /** What the grid passes along for the application's own use. */
  readonly ignored: readonly string[];
  /** The member of a sort that names its column. */
  readonly sortColumn: string;
  blockOf(body: Params): RowBlock;
  conditionsOf(filterModel: Params, types: ColumnTypes): GridCondition[];
}

export async function gridRows(
  grid: Grid,
  queryClass: GridClass,
  request: unknown,
  attributes: unknown,
  options: GridOptions = {},
): Promise<{ rows: ItemData[]; rowCount: number }> {
  if (typeof queryClass?.prototype?.page !== 'function') {
    throw new TypeError(`${grid.name} takes a class that extends EntityQuery, as in (TrackQuery, request, attributes)`);
  }
  checkOptions(queryClass.name, grid.name, options, OPTIONS);
  const { columnTypes = {}, ...callOptions } = options;

  const members = Object.entries(objectAt(request, WHOLE_INPUT));
  const body = Object.fromEntries(members.filter(([name]) => !grid.ignored.includes(name)));
  const grouping = grid.grouping.find((name) => !isBlank(body[name]));
  if (grouping) refuse(grouping, 'invalid', 'is not supported: this list has no row grouping, aggregation or pivots');

  async function read(block: RowBlock): Promise<{ rows: readonly object[]; rowCount: number }> {
    const protocol = protocolFor(grid, body, block, columnTypes);
    const query = new queryClass({ ...body, [OWN_PROTOCOL]: protocol }, attributes as never);
    const page = await query.page(internalsOf(query)?.asResponse({ ...callOptions, plain: true }).options);
    if (!protocol.conditions) {
      const remedy = 'pass the params on to EntityQuery as they are, and install one copy of siftscope';
      throw new DeclarationError(queryClass.name, `it has not read the request of ${grid.name}; ${remedy}`);
    }
    const [rows, rowCount] = [rowsOf(block, page), Number(page.total)];
    const { offset, size = 0, pages = 1 } = block;
    const rest = { ...block, offset: offset + rows.length, size: size - rows.length, pages: pages - 1 };
    if (rest.pages === 0 || rest.size <= 0 || rest.offset >= rowCount) return { rows, rowCount };
    return { rows: [...rows, ...(await read(rest)).rows], rowCount };
  }
  const { rows, rowCount } = await read(grid.blockOf(body));
  return { rows: withoutBigInts(rows) as ItemData[], rowCount };
}

/**
 * `read` runs after the body has passed the class's limits. Members that the grid does not define stay ordinary params.
 */
function protocolFor(grid: Grid, body: Params, block: RowBlock, types: ColumnTypes): GridProtocol {
  return {
    name: grid.name,
    fetchesWithoutRange: true,
    read(params, keys, _limits, separator) {
      for (const name of [...grid.paging, ...grid.grouping, 'sortModel', 'filterModel']) params.take(name);
      this.conditions = grid.conditionsOf(objectAt(body.filterModel ?? {}, 'filterModel'), types);
      const sorts = listAt(body.sortModel ?? [], 'sortModel', (raw, place) => {
        const { sort, type, [grid.sortColumn]: column } = objectAt(raw, place);
        const name = columnAt(column, `${place}[${grid.sortColumn}]`).replaceAll('.', () => separator);
        // AG Grid can also sort by absolute values.
        choiceAt(type ?? 'default', `${place}[type]`, { default: true });
        return isMissing(sort) ? [] : [{ [name]: choiceAt(sort, `${place}[sort]`, { asc: 'asc', desc: 'desc' }) }];
      });
      if (sorts.length > 0) params.put(keys.sort, sorts, 'sortModel');
      params.putPaging(keys.page, 'offset', block.offset, block.place);
      if (block.size !== undefined) params.putPaging(keys.page, 'limit', Math.max(block.size, 1), block.place);
    },
  };
}

/** Refuses a block that is larger than its pages. A grid would take a shortened block for the end of the list. */
function rowsOf({ offset, size, place, pages = 1 }: RowBlock, page: AnsweredPage): readonly object[] {
  const isPaged = page.offset !== undefined || page.items.length < Number(page.total);
  if (isPaged && pages * page.perPage < (size ?? Number(page.total) - offset)) {
    refuse(place, 'limit', `must not ask for more than ${pages * page.perPage} rows at a time`);
  }
  return page.items.slice(isPaged ? 0 : offset).slice(0, size);
}
