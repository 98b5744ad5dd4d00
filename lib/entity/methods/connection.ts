// The GraphQL Cursor Connections specification: the cursors narrow the list, then `first` cuts it, then `last` does.
import { AsyncLocalStorage } from 'node:async_hooks';
import once from 'lodash/once.js';
import { unchecked } from '../../core/declarations/options.js';
import { SETTINGS } from '../../core/declarations/settings.js';
import { toAtLeast, toText } from '../../core/params/casts.js';
import { refuse } from '../../core/params/refusal.js';
import { isUnfilled } from '../../core/params/values.js';
import type { Call, Method } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { PAGING } from '../declarations/registries.js';
import { withinLimits } from '../request/client-options.js';
import { decodeCursor } from '../request/paging/cursor.js';
import type { Place } from '../rows/keyset.js';
import { traced } from '../trace.js';
import { countIn } from './count.js';
import { type Cursors, openCursors } from './cursor-page.js';
import { ITEM_OPTIONS } from './item-reader.js';

/** The arguments come from a client, so a bad argument is invalid input. `null` counts as no argument. */
export interface ConnectionArguments {
  first?: number | null | undefined;
  after?: string | null | undefined;
  last?: number | null | undefined;
  before?: string | null | undefined;
}

export interface Connection<Item> {
  edges: { node: Item; cursor: string }[];
  pageInfo: { hasNextPage: boolean; hasPreviousPage: boolean; startCursor: string | null; endCursor: string | null };
  /** The number of rows on all pages. The first call counts them. */
  totalCount(): Promise<number>;
}

type Options = AnyItemOptions & ConnectionArguments;

export const CONNECTION: Method<Options, Promise<Connection<object>>> = {
  name: 'connection',
  options: { ...unchecked('first', 'after', 'last', 'before'), ...ITEM_OPTIONS },
  key: () => 'cursorPaginated',
  // The size is passed on as `perPage`, so that `maxPerPage` and any guard on the page size apply.
  overrides(options, keys) {
    const size = Math.max(sizeIn(options, 'first') ?? 0, sizeIn(options, 'last') ?? 0);
    return size ? { [keys.perPage]: String(size) } : {};
  },
  run: connection,
};

async function connection(call: Call<Options>): Promise<Connection<object>> {
  const [first, last] = [sizeIn(call.options, 'first'), sizeIn(call.options, 'last')];
  const [after, before] = [cursorIn(call, 'after'), cursorIn(call, 'before')];
  const paging = call.participant.offering.declared(PAGING);
  const { perPage = Infinity } = call.participant.request.cursorWindow ?? {};
  const most = Math.min(perPage, paging && !paging.adjustable ? paging.perPage : Infinity);
  const size = Math.min(first ?? last ?? most, most);
  const hasBoth = first !== undefined && last !== undefined;
  // If `first` were cut to the limit, `last` would pick other rows than the client has asked for.
  if (hasBoth && Math.max(first, last) > most) {
    refuse(first > most ? 'first' : 'last', 'out_of_range', `must be at most ${most} if both first and last are given`);
  }
  const backwards = first === undefined && (last !== undefined || (before !== undefined && after === undefined));

  const cursors = await openCursors(call, backwards ? (before ?? after) : (after ?? before));
  const [start, end] = [await cursors.placeOf(after), await cursors.placeOf(before)];
  const [from, until] = backwards ? [end, start] : [start, end];
  // One extra row is read to learn whether there is another page.
  const limit = (hasBoth ? Math.max(first, last) : size) + 1;
  const { found, hasBehind } = await readFrom(cursors, from, limit, backwards, until);

  const page = found.slice(0, size);
  const rows = backwards ? page.toReversed() : page.slice(hasBoth ? Math.max(0, page.length - last) : 0);
  const nodes = await cursors.reader.toItems(rows);
  const edges = rows.map((row, at) => ({ node: nodes[at] as object, cursor: cursors.cursorAt(row) }));
  const hasAhead = found.length > size;
  return {
    edges,
    pageInfo: {
      hasNextPage: backwards ? hasBehind : hasAhead,
      hasPreviousPage: backwards ? hasAhead : hasBoth ? found.length > last : hasBehind,
      startCursor: edges[0]?.cursor ?? null,
      endCursor: edges.at(-1)?.cursor ?? null,
    },
    // The ORM finds a request's settings for row-level security in the async context, which may have ended by then.
    totalCount: once(AsyncLocalStorage.bind(() => totalOf(call))),
  };
}

/** The count may be asked for long after the page, so it is a call with its own time limit and its own trace. */
function totalOf(call: Call<Options>): Promise<number> {
  const { participant, meta } = call;
  return traced(participant.offering.query, 'totalCount', async (trace) => {
    trace?.nameFilters(participant.composition().participants, meta);
    return countIn(await call.again(trace).open({ needsOrder: false }));
  });
}

/** Also finds whether any row lies behind `from`. That needs no extra statement unless the cursor's row has moved. */
async function readFrom(cursors: Cursors, from: Place | undefined, limit: number, backwards: boolean, until?: Place) {
  const fetch = (place: Place | undefined, most: number) =>
    cursors.fetch(place, Number.isFinite(most) ? most : undefined, backwards, until);
  if (!from) return { found: await fetch(from, limit), hasBehind: false };
  const flipped = { ...from, inclusive: !from.inclusive };
  if (!from.inclusive) {
    const [own, ...found] = await fetch(flipped, limit + 1);
    if (own && cursors.keyset.isAt(from, own)) return { found, hasBehind: true };
  }
  return { found: await fetch(from, limit), hasBehind: (await cursors.fetch(flipped, 1, !backwards)).length > 0 };
}

function sizeIn(options: Options, name: 'first' | 'last'): number | undefined {
  const size = withinLimits(options[name], name);
  return isUnfilled(size) ? undefined : toAtLeast(size, name, 0);
}

/** Without the argument, a cursor among the query's params applies, as it does to `cursorPage`. */
function cursorIn({ options, participant: { offering, request } }: Call<Options>, param: 'after' | 'before') {
  const { from } = request.cursorWindow ?? {};
  const given = withinLimits(options[param], param, {
    limits: offering.declared(SETTINGS).limits,
    longParams: [param],
  });
  if (isUnfilled(given)) return from?.backwards === (param === 'before') ? from : undefined;
  return { cursor: decodeCursor(toText(given, param).trim(), param, offering.settings.cursorSecrets), param };
}
