import { handedOver, narrow } from '../builder/fence.js';
import { type Builder, stateOf } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { isBuilder } from '../builder/recognition.js';
import { type Erased, SELF_CAST } from '../core/declarations/kinds.js';
import { DeclarationError } from '../core/errors.js';
import type { ComputeContext, ParamDescription } from '../core/params/criteria.js';
import { param } from '../core/params/param.js';
import { UNORDERED } from './declarations/registries.js';
import type { Listing } from './listing.js';
import {
  describeCursorWindow,
  describeFilters,
  describeIncludes,
  describeOrder,
  describeWindow,
} from './request/describe.js';
import { readFilters } from './request/filters.js';
import { namesFilter } from './request/names.js';
import { readOrder } from './request/order.js';
import { readCursorWindow, readIncludes, readWindow } from './request/window.js';
import { limitTo } from './sql/builders.js';
import { filterWriter } from './sql/filters.js';
import { keysFor } from './sql/keys.js';
import { completeOrder, orderBy } from './sql/order.js';
import { restrictRows } from './sql/visibility.js';

/** What `EntityQuery` does, as ordinary declarations: each reads its params while they are cast, and then applies them. */
export function declareBuiltIns(queryClass: object, listingOf: (query: Erased) => Listing): void {
  const base = queryClass as typeof Query<Builder>;
  const requested = <Value>(
    label: string,
    read: (listing: Listing, context: ComputeContext) => Value,
    describe: (listing: Listing) => ParamDescription[],
  ) =>
    param.computed(
      label,
      (query, context) => {
        const listing = listingOf(query);
        if (!context.composed) listing.becomeHost();
        return read(listing, context);
      },
      (query) => describe(listingOf(query)),
    );
  // What the page methods need is noted at once, as a halt may keep a block from running.
  const noted =
    <Name extends keyof Listing['requested']>(
      name: Name,
      read: (listing: Listing, context: ComputeContext) => Listing['requested'][Name],
    ) =>
    (listing: Listing, context: ComputeContext) => {
      listing.requested[name] = read(listing, context);
      return listing.requested[name];
    };

  base.configure({ longParams: ['after', 'before'] });

  base.register(SELF_CAST, namesFilter);

  base.baseScope((query) => {
    const { em, catalog } = listingOf(query);
    return handedOver(em.createQueryBuilder(catalog.meta.class));
  });

  base.before(
    'run',
    (query) => {
      const listing = listingOf(query);
      const { host, tables, drafts } = listing.writers;
      checkScope(query.scope, listing);
      tables.schema = stateOf(query.scope).schema;
      if (host === listing) restrictRows(query.scope, tables, drafts);
    },
    { index: 'first' },
  );

  base.queryBy(requested('filters', readFilters, describeFilters), (query, { filters, applied }) => {
    const { tables, drafts } = listingOf(query).writers;
    query.meta.filters = { ...query.meta.filters, ...applied };
    narrow(query.scope, drafts.add(filterWriter(filters, query.scope, tables)));
  });

  base.queryBy(requested('include', noted('includes', readIncludes), describeIncludes), (query, paths) => {
    query.meta.include = paths;
  });

  base.queryBy(
    requested('sort', noted('order', readOrder), describeOrder),
    (query, { sorts }) => {
      const listing = listingOf(query);
      if (sorts.length > 0) {
        orderBy(query.scope, keysFor(sorts, listing, query.scope), listing.catalog.database.dialect);
        query.meta.sort = sorts.map(({ name, descending }) => (descending ? `-${name}` : name));
      }
    },
    { index: 'last' },
  );

  base.sifter('unordered', (sift) => sift.register(UNORDERED, true), { internal: true });

  const window = requested('page', noted('window', readWindow), describeWindow);
  base.sifter(
    'paginated',
    (sift) =>
      sift.queryBy(window, ({ scope }, { perPage, offset }) => limitTo(scope, perPage, offset), { index: 'last' }),
    { internal: true },
  );

  const cursorWindow = requested('cursor', noted('cursorWindow', readCursorWindow), describeCursorWindow);
  base.sifter(
    'cursorPaginated',
    (sift) => sift.queryBy(cursorWindow, ({ scope }, { perPage }) => limitTo(scope, perPage), { index: 'last' }),
    { internal: true },
  );

  base.after(
    'run',
    (query) => {
      const listing = listingOf(query);
      const { host, tables, drafts } = listing.writers;
      checkScope(query.scope, listing);
      if (host !== listing) return;
      if (listing.requested.order) completeOrder(query.scope, listing);
      tables.restrictJoins(query.scope, (write) => drafts.add(write));
      if (tables.schema === stateOf(query.scope).schema) return;
      tables.schema = stateOf(query.scope).schema;
      drafts.rewrite();
    },
    { index: 'last' },
  );
}

function checkScope(scope: unknown, { catalog: { meta }, owner }: Listing): void {
  if (isBuilder(scope) && scope.mainAlias.meta.root === meta.root) return;
  throw new DeclarationError(
    owner,
    `its scope must be a QueryBuilder of ${meta.className}; correct the scope or entity()`,
  );
}
