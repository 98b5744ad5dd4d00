import type { JsonSchema } from '../core/params/criteria.js';
import type { Limits } from '../core/params/read.js';
import type { Answer, Answered, AnsweredOne, AnsweredPage, ProblemDetails, Total, Written } from './response.js';
import type { Rewrite } from './rewrite.js';

/** The names of the control params. */
export type ParamKeys = Readonly<
  Record<'filter' | 'sort' | 'direction' | 'page' | 'perPage' | 'after' | 'before' | 'include', string>
>;

/** The params that a link sets. A param whose value is `undefined` is dropped. */
export type Changes = Record<string, string | number | undefined>;

/** Whether the request's URL has any of these params. */
type Has = (...names: string[]) => boolean;

/**
 * How the clients of one front end ask for a list, and how the response is written. Each part is optional, and
 * defaults to the behaviour of a class without a protocol.
 *
 * ```ts
 * const odata: Protocol = {
 *   name: 'odata',
 *   read: (params, keys) => params.putPaging(keys.page, 'limit', params.take('$top'), '$top'),
 *   page: ({ total }, { rows }) => ({ headers: {}, body: { '@odata.count': total, value: rows() } }),
 * };
 * this.configure({ protocol: odata });
 * ```
 */
export interface Protocol {
  readonly name: string;

  /** Rewrites the client's params into the native params. `keys` has the class's names for the control params. */
  read?(params: Rewrite, keys: ParamKeys, limits: Limits, separator: string): void;
  /** Params that contain other params, and so may be as long as a whole query string. */
  readonly longParams?: readonly string[];
  /** Whether a filter whose value is `null` asks for NULL. Otherwise such a filter is blank, and is ignored. */
  readonly hasNull?: boolean;
  /** Other names for operators, such as `{ like: 'cont' }`. */
  readonly operators?: Readonly<Record<string, string>>;
  /** Whether a request that asks for no page gets as many rows as a page may have. */
  readonly fetchesWithoutRange?: boolean;
  /** Whether clients name fields by the type of a row, as in `fields[albums]=title`. */
  readonly hasFieldsets?: boolean;

  /** How links spell a page or a sort. A function that returns `undefined` leaves the link in the native spelling. */
  readonly links?: {
    /** Param names that the protocol fixes, whatever the class calls its control params. */
    readonly keys?: Partial<ParamKeys>;
    /** The protocol's own params for the page number. A link drops them unless it sets them. */
    readonly pageParams?: readonly string[];
    toPage?(number: number, has: Has): Changes | undefined;
    toOffset?(offset: number, perPage: number, has: Has): Changes | undefined;
    toSort?(by: string, direction: 'asc' | 'desc'): Changes | undefined;
  };

  page?(page: AnsweredPage, request: Answered): Written;
  /** Writes the row of `respond(query, url, { id })`. A missing row is a `problem` with the status 404. */
  one?(item: object, request: AnsweredOne): Written;
  problem?(problem: ProblemDetails): Written;

  /** Describes what `page`, `one` and `problem` write. `item()` gives a reference to the schema of a row. */
  readonly openApi?: {
    page?(item: () => JsonSchema, total: Total | undefined): Answer;
    one?(item: () => JsonSchema): Answer;
    /** `name` is the name of the schema among the document's components. */
    readonly problem?: Answer & { readonly name: string };
  };
}
