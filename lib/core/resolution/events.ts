import { tracingChannel } from 'node:diagnostics_channel';
import type { BlockInfo } from '../declarations/types.js';
import type { Params } from '../params/values.js';

interface Traced {
  /** The name of the query class. */
  readonly query: string;
  /** Set from the `end` event on, unless the work failed. */
  result?: unknown;
  error?: unknown;
}

/** The message on the tracing channel `siftscope:run`. */
export interface RunEvent extends Traced {
  /** The flags of the call. */
  readonly keys: readonly string[];
  /** The params in effect, from the `end` event on. */
  params: Params;
  /** The params that the class declares. A stray `token`, for example, is left out. Set from the `end` event on. */
  declaredParams: Params;
  /** The instance that resolves, with its attributes. */
  readonly source: object;
  /** The call that the resolution belongs to, if `siftscope:call` has a subscriber. */
  readonly call?: CallEvent;
}

/**
 * The message on the tracing channel `siftscope:call`. The message is complete at `asyncEnd`, and has no param values.
 */
export interface CallEvent extends Omit<Traced, 'result'> {
  /** Such as `page` or `stream`. */
  readonly method: string;
  /** The declared names of the filters, searches and params of blocks that the request has used. */
  filters: readonly string[];
  statements: number;
  /** The rows that all statements have returned or changed, counts and includes among them. */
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
