import type { AutoPath, Loaded } from '@mikro-orm/sql';
import { checkOptions } from '../core/declarations/arguments.js';
import { DeclarationError } from '../core/errors.js';
import { isPlainObject } from '../core/params/values.js';
import type { ResponseOption } from '../core/presentation.js';
import type { Page, PageEnd, TotalOption } from './results/offset-page.js';
import type { PlainWith } from './results/plain.js';
import type { Sparse } from './results/sparse.js';

export interface CallOptions {
  /** As the keys and the overrides of `resolvedScope`. */
  keys?: readonly string[];
  overrides?: object;
  /** Stops the call, and its statements on the server. */
  signal?: AbortSignal | undefined;
}

export interface ItemOptions<Entity, IsPlain extends boolean, Hint extends string, IsSparse extends boolean>
  extends CallOptions {
  /** Plain objects in place of entities. */
  plain?: IsPlain;
  /** Relations to load beside those that the client asks for. They need no `includeBy`. */
  include?: readonly AutoPath<Entity, Hint>[];
  /** Plain objects with only the fields of `selectBy` that the client asks for. */
  sparse?: IsSparse;
}

export type Item<Entity, IsPlain extends boolean, Hint extends string, IsSparse extends boolean> = IsSparse extends true
  ? Sparse<Entity>
  : IsPlain extends true
    ? PlainWith<Entity, Hint>
    : [Hint] extends [never]
      ? Entity
      : Loaded<Entity, Hint>;

export type PageOf<Item, Total> = [Total] extends [undefined]
  ? Page<Item>
  : Page<Item, Total extends false ? null : number> & (undefined extends Total ? Partial<PageEnd> : PageEnd);

/** The options of any method, once the compiler has checked them. */
export interface AnyOptions extends CallOptions, ResponseOption {
  plain?: boolean;
  include?: readonly unknown[];
  sparse?: boolean;
  paginate?: boolean;
  total?: TotalOption | undefined;
  batchSize?: number;
}

const ITEMS = ['plain', 'include', 'sparse'];
const OPTIONS = {
  page: [...ITEMS, 'paginate', 'total'],
  cursorPage: ITEMS,
  stream: [...ITEMS, 'batchSize'],
  facets: [],
  summary: [],
};

export type Method = keyof typeof OPTIONS;

const isCount = (count: unknown) => Number.isSafeInteger(count) && Number(count) > 0;

export function checkCall(owner: string, method: Method, options: AnyOptions): void {
  checkOptions(owner, method, options, ['keys', 'overrides', ...OPTIONS[method], 'signal']);
  const refuse = (problem: string) => {
    throw new DeclarationError(owner, problem);
  };
  const { keys = [], include = [], sparse, total = true, batchSize = 1, signal } = options;
  if (!Array.isArray(keys)) refuse(`${method} takes its keys as a list: { keys: ['archived'] }`);
  if (!Array.isArray(include) || !include.every((path) => typeof path === 'string')) {
    refuse(`${method} takes its includes as a list of paths: { include: ['album.artist'] }`);
  }
  if (sparse && include.length > 0) refuse('a sparse row holds only the fields of selectBy; drop include or sparse');
  if (typeof total !== 'boolean' && !(isPlainObject(total) && isCount(total.upTo))) {
    refuse('total must be true, false, or a bound such as { upTo: 1000 }');
  }
  if (!isCount(batchSize)) refuse('batchSize must be a whole number of at least 1');
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') refuse('signal must be an AbortSignal');
}
