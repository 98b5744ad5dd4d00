// The built-in behaviour of `EntityQuery`, written as ordinary declarations. Each block reads its part of the request
// while the params are cast. When the block runs, it hands that part to the scope's writer.
import { Utils } from '@mikro-orm/sql';
import takeWhile from 'lodash/takeWhile.js';
import { beforeCompiling, handedOver } from '../builder/fence.js';
import { type Builder, stateOf } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { isBuilder } from '../builder/recognition.js';
import { toBlock } from '../core/declarations/arguments.js';
import {
  BASE_SCOPES,
  BLOCKS,
  type Block,
  CLOSINGS,
  HOOKS,
  type Hook,
  SELF_CAST,
  SIFTERS,
} from '../core/declarations/kinds.js';
import { DeclarationError } from '../core/errors.js';
import type { ComputeContext, ParamDescription } from '../core/params/criteria.js';
import { param } from '../core/params/param.js';
import { TRANSLATOR } from '../core/params/translation.js';
import { hasKeys } from '../core/params/values.js';
import { UNORDERED } from './declarations/registries.js';
import { ENTITY_SETTINGS } from './declarations/settings.js';
import type { Participant } from './participant.js';
import {
  describeCursorWindow,
  describeFilters,
  describeIncludes,
  describeOrder,
  describeSelection,
  describeWindow,
} from './request/describe.js';
import { readFieldsets } from './request/fieldsets.js';
import { FilterReader } from './request/filters.js';
import { claimGrouping, describeGrouping } from './request/grouping.js';
import { isFilterName } from './request/names.js';
import { readOrder, spelledSort } from './request/order.js';
import { refuseUndeclaredPager } from './request/own-pager.js';
import { translatorOf } from './request/protocol.js';
import type { ListRequest } from './request/request.js';
import { relevanceOf } from './request/search.js';
import { readIncludes, readSelection } from './request/selection.js';
import { readCursorWindow, readWindow } from './request/window.js';

type Fork = Query<Builder>;
type Explained = ReturnType<NonNullable<Block['explainedAs']>>;

/** A built-in block: one part of the request, from its params to the scope. */
interface Stage<Part extends keyof ListRequest, Value = NonNullable<ListRequest[Part]>> {
  readonly label: string;
  readonly part: Part;
  readonly index?: 'last';
  read(participant: Participant, context: ComputeContext): Value | undefined;
  describe?(participant: Participant): ParamDescription[];
  apply?(query: Fork, value: Value, participant: Participant): void;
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
    // A sort may join tables, and may call a function of the application's.
    const block = { ...toBlock(owner, 'queryBy', [criterion, run, { index }]), onlyNarrows: part !== 'order' };
    return explain ? { ...block, explainedAs: ([value]) => explain(value as Value) } : block;
  }

  /** Declares a sifter that only a flag can turn on. `explain()` lists the sifter only if it applies. */
  function sifter(key: string, declare: (sift: typeof base) => void): void {
    const block = toBlock(OWNER, 'siftBy', [key, declare, { internal: true }]);
    base.register(SIFTERS, { ...block, explainedAs: () => [block] });
  }

  const hook = (moment: Hook['moment'], index: number, run: (query: Fork) => void) =>
    base.register(HOOKS.run, { owner: OWNER, moment, index, run, onlyNarrows: moment === 'before' });

  base.configure({ longParams: ['after', 'before'] });
  base.register(SELF_CAST, (name, view) => isFilterName(name, view, () => true));
  // `page[size]` is not cast to the type of a default for `page`.
  base.register(SELF_CAST, (name, view, sent) => hasKeys(sent) && name === view(ENTITY_SETTINGS).keys.page);
  base.register(TRANSLATOR, (view, input) => translatorOf(view(ENTITY_SETTINGS), input));

  base.baseScope((query) => {
    const { em, catalog } = participantOf(query);
    return handedOver(em.createQueryBuilder(catalog.meta.class));
  });
  base.register(BASE_SCOPES, {
    owner: OWNER,
    isKept: true,
    onlyNarrows: true,
    run: (query: Fork) => startFrom(query.scope, participantOf(query)),
  });
  hook('before', -Infinity, (query) => restrict(query.scope, participantOf(query)));

  const stages: Stage<keyof ListRequest>[] = [FILTERS, INCLUDES, FIELDS, FIELDSETS, GROUPING, SORT];
  for (const stage of stages) base.register(BLOCKS, blockOf(stage));
  const [page, cursor] = [blockOf(PAGE, `${OWNER} > paginated`), blockOf(CURSOR, `${OWNER} > cursorPaginated`)];
  sifter('unordered', (sift) => sift.register(UNORDERED, true));
  sifter('paginated', (sift) => sift.register(BLOCKS, page));
  sifter('cursorPaginated', (sift) => sift.register(BLOCKS, cursor));

  hook('after', Infinity, (query) => afterBlocks(query, participantOf(query)));
  base.register(CLOSINGS, (query: Fork, scope: Builder) => close(query, scope, participantOf(query)));
}

const FILTERS: Stage<'filters'> = {
  label: 'filters',
  part: 'filters',
  read: ({ offering, catalog, readings }, context) => new FilterReader(offering, catalog, context, readings).read(),
  describe: ({ offering, catalog }) => describeFilters(offering, catalog),
  apply(query, { filters, applied }, { writer }) {
    query.meta.filters = { ...query.meta.filters, ...applied };
    writer.filter(query.scope, filters);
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
  read: ({ offering, catalog }, context) => readFieldsets(offering, catalog.meta, context),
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
  apply(query, { sorts }, { writer, catalog }) {
    if (sorts.length === 0) return;
    writer.sort(query.scope, sorts, query, catalog);
    // The sort terms after a hidden term only break its ties, so listing them would misstate the order.
    const shown = takeWhile(sorts, ({ isHidden }) => !isHidden);
    if (shown.length > 0) query.meta.sort = shown.map(spelledSort);
  },
  explain: ({ sorts }) => sorts.map((sort) => ({ name: `sort ${spelledSort(sort)}`, owner: sort.offer.owner })),
};

const PAGE: Stage<'window'> = {
  label: 'page',
  part: 'window',
  index: 'last',
  read: ({ offering }, context) => readWindow(offering, context),
  describe: ({ offering }) => describeWindow(offering),
  apply({ scope }, { page, perPage, offset }, { writer, paramUses, offering }) {
    refuseUndeclaredPager(paramUses, stateOf(scope), page, offering);
    writer.page(scope, perPage, offset);
  },
};

const CURSOR: Stage<'cursorWindow'> = {
  label: 'cursor',
  part: 'cursorWindow',
  index: 'last',
  read: ({ offering }, context) => readCursorWindow(offering, context),
  describe: ({ offering }) => describeCursorWindow(offering),
  apply: ({ scope }, { perPage }, { writer }) => writer.page(scope, perPage, 0),
};

/** Runs on a given scope too. It runs before the class's own base scopes, so that the rules apply to their joins. */
function startFrom(given: unknown, { writer }: Participant): unknown {
  const scope = Utils.isCollection<object>(given) ? writer.scopeOf(given) : given;
  if (writer.visibility.rules && isBuilder(scope)) beforeCompiling(scope, writer.ruleJoins);
  return scope;
}

function restrict(scope: Builder, participant: Participant): void {
  checkScope(scope, participant);
  const { writer, catalog, isHost } = participant;
  if (writer.visibility.rules) beforeCompiling(scope, writer.ruleJoins);
  if (isHost) writer.restrict(scope, catalog);
}

/** A query that is composed into a plain `Query` finishes its SQL here, because such a host may not run `close`. */
function afterBlocks({ scope }: Fork, participant: Participant): void {
  checkScope(scope, participant);
  if (!participant.isOutermost && participant.isHost) {
    participant.writer.finish(scope, participant.request.order !== undefined);
  }
}

/** Runs after the last callback, even if the resolution has halted. */
function close(query: Fork, scope: Builder, participant: Participant): void {
  // A plain host may have halted before this query's turn came.
  if (participant.hasRules && participant.isHost) restrict(scope, participant);
  if (!participant.isOutermost) return;
  checkScope(scope, participant);
  const { writer, request, action } = participant;
  const sort = writer.changedSort(scope);
  if (sort) query.meta.sort = sort;
  if (!action) writer.finish(scope, request.order !== undefined);
}

function checkScope(scope: unknown, { catalog: { meta }, offering }: Participant): void {
  if (isBuilder(scope) && scope.mainAlias.meta.root === meta.root) return;
  const remedy = 'correct the scope or entity()';
  throw new DeclarationError(offering.owner, `its scope must be a QueryBuilder of ${meta.className}; ${remedy}`);
}
