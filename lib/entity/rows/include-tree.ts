import { type EntityMetadata, type MetadataStorage, ReferenceKind } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import type { IncludeOffer } from '../declarations/types.js';
import { hasCut } from '../model/collections.js';
import { subclassesOf } from '../model/hierarchy.js';
import { pathOfProperty, targetsOf } from '../model/relations.js';
import type { Cut } from '../sql/statements/related-rows.js';
import { conditionsOf } from './cuts.js';

/** The relations to load, by property name. An embeddable on an include's path is a branch too. */
export type IncludeTree = Map<string, Branch>;

export interface Branch extends Cut {
  readonly where: NonNullable<Cut['where']>;
  readonly children: IncludeTree;
  /** Whether only the client has asked for the branch, so that its rows count against `maxIncluded`. */
  isClients: boolean;
}

const EAGER = new WeakMap<EntityMetadata, readonly string[]>();

/**
 * One tree for the client's includes, the server's includes, and the `eager` relations of every entity that they load.
 */
export function includeTree(
  { clients, servers }: { readonly clients: readonly IncludeOffer[]; readonly servers: readonly string[] },
  declared: readonly IncludeOffer[],
  meta: EntityMetadata,
  storage: MetadataStorage,
  query: object,
): IncludeTree {
  const tree: IncludeTree = new Map();
  const asked = new Map<IncludeOffer, Branch['where']>();
  const whereOf = (offer?: IncludeOffer) => offer && remembered(asked, offer, () => conditionsOf(offer, query));
  const underOwnName = (path: string) => declared.findLast((one) => one.path === path && one.name === path);
  const cutOf = (offer?: IncludeOffer, filtering = offer): Cut => ({
    limit: offer?.limit,
    orderBy: offer?.orderBy,
    where: whereOf(filtering),
  });
  for (const offer of clients) {
    // A path through a collection that is declared with a limit or a condition does not lift them.
    grow(tree, offer.path, true, (path) => {
      if (path === offer.path) return cutOf(offer);
      const cutting = declared.findLast((one) => one.path === path && hasCut(one));
      return cutOf(cutting, underOwnName(path) ?? cutting);
    });
  }
  for (const path of servers) grow(tree, path, false, (prefix) => cutOf(underOwnName(prefix)));
  addEager(tree, [meta], [], storage);
  return tree;
}

export const pathsOf = (tree: IncludeTree): string[] =>
  [...tree].flatMap(([name, { children }]) => [name, ...pathsOf(children).map((path) => `${name}.${path}`)]);

function grow(tree: IncludeTree, path: string, isClients: boolean, cutOf?: (path: string) => Cut) {
  const names = path.split('.');
  let level = tree;
  for (const [at, name] of names.entries()) {
    const branch: Branch = level.get(name) ?? { children: new Map(), where: [], isClients };
    const { limit, orderBy, where = [] } = cutOf?.(names.slice(0, at + 1).join('.')) ?? {};
    level.set(name, {
      children: branch.children,
      limit: branch.limit ?? limit,
      orderBy: branch.orderBy ?? orderBy,
      // Two includes of one collection fill one property, so its items meet the conditions of both.
      where: [...new Set([...branch.where, ...where])],
      isClients: branch.isClients && isClients,
    });
    level = branch.children;
  }
}

/** As in the ORM, a chain of eager relations ends at an entity that is already in the chain. */
function addEager(
  tree: IncludeTree,
  metas: readonly EntityMetadata[],
  passed: readonly EntityMetadata[],
  storage: MetadataStorage,
) {
  const asked = new Set(tree.keys());
  for (const meta of metas) {
    if (!passed.includes(meta)) for (const path of eagerPathsOf(meta, storage)) grow(tree, path, false);
  }
  for (const [name, { children }] of tree) {
    const props = metas
      .flatMap((meta) => [meta, ...subclassesOf(meta, storage)])
      .flatMap(({ properties }) => properties[name] ?? []);
    const targets = [...new Set(props.filter(({ kind }) => kind !== ReferenceKind.SCALAR).flatMap(targetsOf))];
    addEager(children, targets, asked.has(name) ? [] : [...passed, ...metas], storage);
  }
}

function eagerPathsOf(meta: EntityMetadata, storage: MetadataStorage): readonly string[] {
  const pathsIn = (owner: EntityMetadata) =>
    owner.relations.filter(({ eager }) => eager).map((one) => pathOfProperty(one, owner));
  return remembered(EAGER, meta, () => [meta, ...subclassesOf(meta, storage)].flatMap(pathsIn));
}
