import type { CastContext } from '../../core/params/criteria.js';
import type { ParamsInput } from '../../core/params/read.js';
import { type Translator, translationOf } from '../../core/params/translation.js';
import type { Params } from '../../core/params/values.js';
import type { Protocol } from '../../protocols/protocol.js';
import { Rewrite } from '../../protocols/rewrite.js';
import type { Offering } from '../declarations/offering.js';
import type { Matching } from '../schema/dialect.js';
import type { Spelling } from '../schema/operators.js';
import type { ValueType } from '../schema/value-types.js';
import type { Filter, Test } from './conditions.js';

/** Input with a protocol under this symbol is read by that protocol, and not by the protocol of the class. */
export const OWN_PROTOCOL: unique symbol = Symbol('protocol');

/** The operators of a data grid mean other things than those of a URL, so its filters are not rewritten as params. */
export interface GridProtocol extends Protocol {
  /** Set by `read`. */
  conditions?: readonly Condition[];
}

/** `param` is the place in the request. `operator` is the operator that the class must offer for the column. */
export type Condition =
  | { param: string; column: string; operator: string; value: unknown; meaning: Meaning }
  | { param: string; search: readonly string[] }
  | { needs: 'all' | 'any'; members: readonly Condition[] };

export type Meaning = (reading: Reading) => Filter;

/** A condition whose field and operator the caller may use. */
export interface Reading {
  readonly param: string;
  readonly value: unknown;
  readonly subject: Pick<Test, 'path' | 'about'>;
  readonly type: ValueType;
  readonly spelling: Spelling;
  readonly matching: Matching;
  readonly context: CastContext;
  /** Makes the condition count as so many against the limit on conditions. */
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
export const protocolOf = (sent: Params) =>
  (translationOf(sent)?.translator as { protocol?: GridProtocol } | undefined)?.protocol;

export const isFromGrid = (sent: Params): boolean => protocolOf(sent)?.conditions !== undefined;

/** A grid would show a filter or a sort as applied, whatever the class lets pass in a URL. */
export const policyOnUnknown = ({ settings }: Offering, sent: Params) =>
  isFromGrid(sent) ? 'all' : settings.refuseUnknown;

/** Whether a param came inside the JSON of `filter`, so that it is no paging param, whatever its name. */
export const isSentAsFilter = (sent: Params, name: string): boolean =>
  translationOf(sent)?.sentAs.get(name) === `filter[${name}]`;
