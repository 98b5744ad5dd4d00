// The built-in behaviour of `EntityQuery`, written as ordinary declarations. Each block reads its part of the request
// while the params are cast. When the block runs, it adds that part to the plan, and defers its work on the builder.
import takeWhile from 'lodash/takeWhile.js';
import type { Builder } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { toBlock } from '../core/declarations/arguments.js';
import { BASE_SCOPES, BLOCKS, type Block, CLOSINGS, HOOKS, SELF_CAST, SIFTERS } from '../core/declarations/kinds.js';
import type { ComputeContext, ParamDescription } from '../core/params/criteria.js';
import { param } from '../core/params/param.js';
import { TRANSLATOR } from '../core/params/translation.js';
import { hasKeys } from '../core/params/values.js';
import { Deferred } from '../core/scope.js';
import { UNORDERED } from './declarations/registries.js';
import { ENTITY_SETTINGS } from './declarations/settings.js';
import {
  describeCursorWindow,
  describeFilters,
  describeIncludes,
  describeOrder,
  describeSelection,
  describeWindow,
} from './describe/params.js';
import type { Participant } from './participant.js';
import { readFieldsets } from './request/fieldsets.js';
import { FilterReader } from './request/filters/reader.js';
import { relevanceOf } from './request/filters/search.js';
import { claimGrouping, describeGrouping } from './request/grouping.js';
import { isFilterName } from './request/names/filter-names.js';
import { readOrder, spelledSort } from './request/order.js';
import { refuseUndeclaredPager } from './request/paging/own-pager.js';
import { readCursorWindow, readWindow } from './request/paging/window.js';
import { translatorOf } from './request/protocol.js';
import type { ListRequest } from './request/request.js';
import { readIncludes, readSelection } from './request/selection.js';
import { limitOf } from './scope/builders.js';
import { afterBlocks, close, narrowed, newScope, restrict, startFromGiven } from './scope-steps.js';
import { askedOnce } from './sql/filters.js';
import { orderingOf } from './sql/keys.js';

type Fork = Query<Builder>;
type Explained = ReturnType<NonNullable<Block['explainedAs']>>;

/** A built-in block: one part of the request, from its params to the plan. */
interface Stage<Part extends keyof ListRequest, Value = NonNullable<ListRequest[Part]>> {
  readonly label: string;
  readonly part: Part;
  readonly index?: 'last';
  read(participant: Participant, context: ComputeContext): Value | undefined;
  describe?(participant: Participant): ParamDescription[];
  apply?(query: Fork, value: Value, participant: Participant): Deferred<Builder> | void;
  /** The user's declarations that `explain()` lists in place of this block. */
  explain?(value: Value): Explained;
}

const OWNER = 'EntityQuery';

export function declareBuiltIns(base: typeof Query<Builder>, participantOf: (query: object) => Participant): void {
  function blockOf<Part extends keyof ListRequest>(stage: Stage<Part>, owner = OWNER): Block {
    type Value = NonNullable<ListRequest[Part]>;
    const { label, part, index, read, describe, apply, explain } = stage;
    // The value is kept at once, since a halt may keep the block from running and the page methods still need the
    // value.
    const compute = (query: Fork, context: ComputeContext) => {
      const participant = participantOf(query);
      const value = read(participant, context);
      if (value !== undefined) participant.keep(part, value);
      return value;
    };
    const criterion = param.computed(label, compute, (query) => describe?.(participantOf(query)) ?? []);
    const run = (query: Fork, value: Value) => apply?.(query, value, participantOf(query));
    const block = { ...toBlock(owner, 'queryBy', [criterion, run, { index }]), isBuiltIn: true, read: compute };
    return explain ? { ...block, explainedAs: ([value]) => explain(value as Value) } : block;
  }

  /** Declares a sifter that only a flag can turn on. `explain()` lists the sifter only if it applies. */
  function sifter(key: string, declare: (sift: typeof base) => void): void {
    const block = toBlock(OWNER, 'siftBy', [key, declare, { internal: true }]);
    base.register(SIFTERS, { ...block, explainedAs: () => [block] });
  }

  const step = (run: (participant: Participant) => unknown) => ({
    owner: OWNER,
    isBuiltIn: true,
    run: (query: Fork) => run(participantOf(query)),
  });

  base.configure({ longParams: ['after', 'before'] });
  base.register(SELF_CAST, (name, view) => isFilterName(name, view, () => true));
  // `page[size]` is not cast to the type of a default for `page`.
  base.register(SELF_CAST, (name, view, sent) => hasKeys(sent) && name === view(ENTITY_SETTINGS).keys.page);
  base.register(TRANSLATOR, (view, input) => translatorOf(view(ENTITY_SETTINGS), input));

  base.register(BASE_SCOPES, step(newScope));
  base.register(BASE_SCOPES, { ...step(startFromGiven), isKept: true });
  base.register(HOOKS.run, { ...step(restrict), moment: 'before', index: -Infinity });

  const stages: Stage<keyof ListRequest>[] = [FILTERS, INCLUDES, FIELDS, FIELDSETS, GROUPING, SORT];
  for (const stage of stages) base.register(BLOCKS, blockOf(stage));
  const [page, cursor] = [blockOf(PAGE, `${OWNER} > paginated`), blockOf(CURSOR, `${OWNER} > cursorPaginated`)];
  sifter('unordered', (sift) => sift.register(UNORDERED, true));
  sifter('paginated', (sift) => sift.register(BLOCKS, page));
  sifter('cursorPaginated', (sift) => sift.register(BLOCKS, cursor));

  base.register(HOOKS.run, { ...step(afterBlocks), moment: 'after', index: Infinity });
  base.register(CLOSINGS, (query: Fork, scope) => close(query, scope, participantOf(query)));
}

const FILTERS: Stage<'filters'> = {
  label: 'filters',
  part: 'filters',
  read: ({ offering, catalog, readings }, context) => new FilterReader(offering, catalog, context, readings).read(),
  describe: ({ offering, catalog }) => describeFilters(offering, catalog),
  apply(query, { filters, applied }, participant) {
    query.meta.filters = { ...query.meta.filters, ...applied };
    const narrowing = { filters: askedOnce(filters) };
    participant.plan.narrowings.push(narrowing);
    return narrowed(participant, narrowing);
  },
  explain: ({ offers }) => offers,
};

const INCLUDES: Stage<'includes'> = {
  label: 'include',
  part: 'includes',
  read: ({ offering }, context) => readIncludes(offering, context),
  describe: ({ isHost, offering }) => (isHost ? describeIncludes(offering) : []),
  apply(query, { offers }) {
    query.meta.include = [...new Set(offers.map(({ path }) => path))];
  },
  explain: ({ offers }) => offers.map(({ name, owner }) => ({ name: `include ${name}`, owner })),
};

const FIELDS: Stage<'fields'> = {
  label: 'fields',
  part: 'fields',
  read: ({ offering }, context) => readSelection(offering, context),
  describe: ({ isHost, offering }) => (isHost ? describeSelection(offering) : []),
  apply(query, { offers }, { offering }) {
    query.meta.fields = offers.map((offer) => offering.nameOf(offer));
  },
  explain: ({ offers }) => offers.map(({ name, owner }) => ({ name: `select ${name}`, owner })),
};

const FIELDSETS: Stage<'fieldsets'> = {
  label: 'fieldsets',
  part: 'fieldsets',
  read: ({ offering, catalog }, context) => readFieldsets(offering, catalog, context),
  explain: (fieldsets) => [...fieldsets.keys()].map((type) => ({ name: `fields of ${type}`, owner: OWNER })),
};

const GROUPING: Stage<'grouping'> = {
  label: 'group',
  part: 'grouping',
  read: ({ offering, catalog }, context) => claimGrouping(offering, catalog, context),
  describe: ({ isHost, offering, catalog }) => (isHost ? describeGrouping(offering, catalog) : []),
  explain: () => [],
};

const SORT: Stage<'order'> = {
  label: 'sort',
  part: 'order',
  index: 'last',
  read: ({ offering, catalog, request: { filters } }, context) =>
    readOrder(offering, context, filters && relevanceOf(filters.filters, catalog)),
  describe: ({ offering }) => describeOrder(offering),
  apply(query, { sorts }, participant) {
    if (sorts.length === 0) return undefined;
    const ordering = orderingOf(sorts, query, participant.catalog);
    participant.plan.ordering = ordering;
    // The sort terms after a hidden term only break its ties, so listing them would misstate the order.
    const shown = takeWhile(sorts, ({ isHidden }) => !isHidden);
    if (shown.length > 0) query.meta.sort = shown.map(spelledSort);
    return new Deferred((scope: Builder) => participant.writer.sort(scope, ordering));
  },
  explain: ({ sorts }) => sorts.map((sort) => ({ name: `sort ${spelledSort(sort)}`, owner: sort.offer.owner })),
};

const PAGE: Stage<'window'> = {
  label: 'page',
  part: 'window',
  index: 'last',
  read: ({ offering }, context) => readWindow(offering, context),
  describe: ({ offering }) => describeWindow(offering),
  apply(_query, { page, perPage, offset }, participant) {
    const { listed, paramUses, offering } = participant;
    if (listed.scope) refuseUndeclaredPager(paramUses, limitOf(listed.scope) ?? {}, page, offering);
    return paged(participant, perPage, offset);
  },
};

const CURSOR: Stage<'cursorWindow'> = {
  label: 'cursor',
  part: 'cursorWindow',
  index: 'last',
  read: ({ offering }, context) => readCursorWindow(offering, context),
  describe: ({ offering }) => describeCursorWindow(offering),
  apply: (_query, { perPage }, participant) => paged(participant, perPage, 0),
};

const paged = (participant: Participant, perPage: number | undefined, offset: number) =>
  new Deferred((scope: Builder) => participant.writer.page(scope, perPage, offset), true);
