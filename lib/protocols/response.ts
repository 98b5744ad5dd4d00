// The inputs and the results of the functions with which a protocol writes a response.
import type { ParamIssue } from '../core/errors.js';
import type { JsonSchema } from '../core/params/criteria.js';
import type { ItemData } from './rows.js';
import type { Shape } from './shape.js';

/** `null` where there is no such page. Cursors, and pages without an exact total, have no `last`. */
export type PageLinks = { first: string; prev: string | null; next: string | null; last: string | null };

export interface NumberedPage {
  readonly page: number;
  readonly pages: number | null;
  readonly perPage?: number;
  readonly total?: number | null;
  /** Set only if the client counts rows, and not pages. */
  readonly offset?: number;
  readonly hasNext?: boolean;
  readonly isTotalExact?: boolean;
}

export interface AnsweredPage extends NumberedPage {
  readonly items: readonly object[];
  readonly perPage: number;
  readonly total: number | null;
}

/** The body of an `application/problem+json` response, as in RFC 9457. */
export interface ProblemDetails {
  type: 'about:blank';
  title: string;
  status: number;
  detail?: string;
  issues?: readonly ParamIssue[];
}

/**
 * What a protocol may ask about the request. The members are functions, so a protocol pays only for those that it
 * calls.
 */
export interface Answered {
  /** The items as plain JSON values. */
  rows(): ItemData[];
  links(): PageLinks;
  /** The request's own URL, as a link. */
  self(): string;
  shape(): Shape;
}

/** Like `Answered`, for a request for one row. */
export interface AnsweredOne extends Pick<Answered, 'self' | 'shape'> {
  /** The item as a plain JSON value. */
  row(): ItemData;
}

/** The description of one kind of response, for OpenAPI. */
export interface Answer {
  readonly mediaType: string;
  readonly schema: JsonSchema;
  /** The description of each header, by its name. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** The option `total` of `page()`: `false` for no count at all, `upTo` for a count that stops there. */
export type Total = boolean | { readonly upTo: number };

export interface Written {
  headers: Record<string, string>;
  body: object;
}
