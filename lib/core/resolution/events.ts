import { tracingChannel } from 'node:diagnostics_channel';
import type { BlockInfo } from '../declarations/types.js';
import type { Params } from '../params/values.js';

interface Traced {
  /** The name of the query class. */
  readonly query: string;
  /** Set from the `end` event on, unless it failed. */
  result?: unknown;
  error?: unknown;
}

/** The message on the tracing channel `siftscope:run`. */
export interface RunEvent extends Traced {
  /** The keys given to `resolvedScope`. */
  readonly keys: readonly string[];
  /** The params in effect, from the `end` event on. */
  params: Params;
  /** Those of `params` that the class declares, and so no stray `token`. From the `end` event on. */
  declaredParams: Params;
  /** The instance that resolves, with its attributes. */
  readonly source: object;
  /** The call that the resolution belongs to, if `siftscope:call` has a subscriber. */
  readonly call?: CallEvent;
}

/** The message on the tracing channel `siftscope:call`. It is complete at `asyncEnd`, and has no value of a param. */
export interface CallEvent extends Omit<Traced, 'result'> {
  /** Such as `page` or `stream`. */
  readonly method: string;
  /** The declared names of the filters, searches and params of blocks that the request has used. */
  filters: readonly string[];
  statements: number;
  /** The rows that all statements have returned or changed, those of counts and includes too. */
  rows: number;
  /** In milliseconds. */
  duration?: number;
}

/** The message on the tracing channel `siftscope:block`. */
export interface BlockEvent extends Traced {
  readonly block: BlockInfo;
  readonly values: readonly unknown[];
}

export const runChannel = tracingChannel<unknown, RunEvent>('siftscope:run');
export const callChannel = tracingChannel<unknown, CallEvent>('siftscope:call');
export const blockChannel = tracingChannel<unknown, BlockEvent>('siftscope:block');
