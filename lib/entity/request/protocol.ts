import type { CastContext } from '../../core/params/criteria.js';
import type { ParamsInput } from '../../core/params/read.js';
import { type Translator, translationOf } from '../../core/params/translation.js';
import type { Params } from '../../core/params/values.js';
import type { Protocol } from '../../protocols/protocol.js';
import { Rewrite } from '../../protocols/rewrite.js';
import type { ValueType } from '../columns/value-types.js';
import type { Offering } from '../declarations/offering.js';
import type { Matching } from '../dialects/dialect.js';
import type { Spelling } from '../expressions/operators.js';
import type { Filter, Test } from './filters/conditions.js';

/** Params with a protocol under this symbol are read by that protocol, and not by the protocol of the class. */
export const OWN_PROTOCOL: unique symbol = Symbol('protocol');

/** A data grid's operators differ in meaning from a URL's. So a grid's filters become conditions, and not params. */
export interface GridProtocol extends Protocol {
  /** Set by `read`. */
  conditions?: readonly GridCondition[];
}

/**
 * `param` is the condition's place in the request body. `operator` is the operator that the class must offer for the
 * column.
 */
export type GridCondition =
  | {
      param: string;
      column: string;
      operator: string;
      /** Operators that will do as well, if the field does not take `operator`. */
      otherwise?: readonly string[];
      value: unknown;
      meaning: GridMeaning;
    }
  | { param: string; search: readonly string[] }
  | { needs: 'all' | 'any'; members: readonly GridCondition[] };

export type GridMeaning = (reading: Reading) => Filter;

/** A condition whose field and operator the caller may use. */
export interface Reading {
  readonly param: string;
  readonly value: unknown;
  readonly subject: Pick<Test, 'path' | 'about'>;
  readonly type: ValueType;
  readonly spelling: Spelling;
  readonly matching: Matching;
  readonly context: CastContext;
  /** Sets how much the condition counts against the limit on conditions. */
  count(weight: number): void;
}

export function translatorOf(
  { protocol: ofClass, keys, separator }: Offering['settings'],
  input: ParamsInput,
): (Translator & { protocol: Protocol }) | undefined {
  const protocol = (input as { [OWN_PROTOCOL]?: Protocol } | null | undefined)?.[OWN_PROTOCOL] ?? ofClass;
  if (!protocol) return undefined;
  const { longParams = [], hasNull = false } = protocol;
  const translate: Translator['translate'] = (sent, limits) => {
    const params = new Rewrite(sent);
    protocol.read?.(params, keys, limits, separator);
    return params.done();
  };
  return { protocol, longParams, hasNull, translate };
}

/** The protocol in which a client sent these params. A composed query gets the protocol of the outermost query. */
export const protocolOfParams = (sent: Params) =>
  (translationOf(sent)?.translator as { protocol?: GridProtocol } | undefined)?.protocol;

export const isFromGrid = (sent: Params): boolean => protocolOfParams(sent)?.conditions !== undefined;

/**
 * A grid shows each filter and sort that it sends as applied. So unknown names are refused, whatever the class's
 * setting.
 */
export const policyOnUnknown = ({ settings }: Offering, sent: Params) =>
  isFromGrid(sent) ? 'all' : settings.refuseUnknown;

/** Whether a param came from the JSON in `filter`. Such a param is a filter even if its name is `limit` or `offset`. */
export const isSentAsFilter = (sent: Params, name: string): boolean =>
  translationOf(sent)?.sentAs.get(name) === `filter[${name}]`;
