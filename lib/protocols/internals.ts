// How `siftscope/http` reaches into a query. That entry point loads no ORM, so it cannot import `EntityQuery`.
import { DeclarationError } from '../core/errors.js';
import type { JsonSchema, ParamDescription } from '../core/params/criteria.js';
import type { ResolveArguments } from '../core/params/layers.js';
import type { Protocol } from './protocol.js';
import type { Shape } from './shape.js';

/** A symbol cannot clash with an attribute's name, and a registered symbol is the same in every copy of siftscope. */
export const INTERNALS: unique symbol = Symbol.for('siftscope.internals');

/** The options of a call that decide what its rows contain. */
export interface RowOptions {
  readonly keys?: readonly string[] | undefined;
  readonly overrides?: object | undefined;
  readonly include?: readonly unknown[] | undefined;
  readonly sparse?: boolean | undefined;
  readonly by?: string | undefined;
  readonly select?: unknown;
}

export interface ItemDescription {
  /** The schema of a serialised row. */
  readonly schema: JsonSchema;
  /** Params of the class that this call does not take: sparse rows have no includes, and whole rows have no fields. */
  readonly unusedParams: readonly string[];
  /** The params that decide what a row contains. */
  readonly rowParams: readonly string[];
  /** The schema of the primary key, or of the property `by`, as a part of a URL's path. */
  readonly primaryKey: JsonSchema;
}

export interface CallOptions {
  /** Flags and overrides for this call, as `resolvedScope` takes them. */
  keys?: readonly string[];
  overrides?: object;
  /** Stops the call, and its statements on the server. */
  signal?: AbortSignal | undefined;
}

export type Cell = string | number | bigint | boolean | null | undefined;

export interface TableOptions extends CallOptions {
  select?: unknown;
  /** The mark between a number's whole part and its fraction. */
  decimal?: '.' | ',' | undefined;
}

/** All rows of a list. No statement runs before the first batch is asked for. */
export interface Table {
  /** The path of each column. */
  readonly columns: readonly string[];
  readonly batches: AsyncGenerator<object[], void, undefined>;
  /** Cells are made one row at a time, so that the cells of a whole batch are never in memory together. */
  cellsOf(row: object): Cell[];
}

/** The param for one field and one operator. */
export interface FieldTest extends ParamDescription {
  readonly field: string;
  readonly operator: string;
  /** Whether a value without an operator means this operator. */
  readonly isBare: boolean;
  /** What the operator means, whatever the field. */
  readonly meaning: string;
  /** The description that the class has given to the field. */
  readonly note: string | undefined;
}

export interface InputDescription {
  readonly params: readonly ParamDescription[];
  readonly tests: readonly FieldTest[];
  readonly filterKey: string;
}

export interface Internals {
  readonly protocol: Protocol | undefined;
  /** Marks the options of a call whose rows go to a client. `shape` works once the call has run. */
  asResponse<Options extends object>(options: Options): { options: Options; shape(): Shape };
  describeItems(options: RowOptions, isResponse: boolean): ItemDescription;
  /** `EntityQuery`'s own `findOne`. An application's class may use that name for something else. */
  findOne(id: unknown, options: object): Promise<object | null>;
  table(options: TableOptions): Promise<Table>;
  /** Runs the loaders. Gives no promise if there is none to run. */
  load(): Promise<void> | undefined;
  describeInput(call: ResolveArguments): InputDescription;
  /** Refuses bad params, and every param that the caller is not offered. It runs no guard and no block. */
  checkInput(call: ResolveArguments): void;
}

/** Undefined for a query that is no `EntityQuery`. */
export function internalsOf(query: object): Internals | undefined {
  // An older copy's class has no internals, so its response would show more than `selectBy` offers.
  if (Symbol.for('siftscope.describeItems') in query) {
    throw new DeclarationError(query.constructor.name, 'it comes from an older copy of siftscope; install one copy');
  }
  return Reflect.get(query, INTERNALS);
}

export const protocolOf = (query: object): Protocol | undefined => Reflect.get(query, INTERNALS)?.protocol;
