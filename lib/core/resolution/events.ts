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
}

/** The message on the tracing channel `siftscope:block`. */
export interface BlockEvent extends Traced {
  readonly block: BlockInfo;
  readonly values: readonly unknown[];
}

export const runChannel = tracingChannel<unknown, RunEvent>('siftscope:run');
export const blockChannel = tracingChannel<unknown, BlockEvent>('siftscope:block');
