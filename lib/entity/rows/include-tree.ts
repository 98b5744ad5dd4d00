import { type EntityMetadata, type MetadataStorage, ReferenceKind } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import type { IncludeOffer } from '../declarations/types.js';
import { subclassesOf } from '../model/hierarchy.js';
import { pathOfProperty, targetsOf } from '../model/relations.js';

/** The relations to load, by property name. An embeddable on an include's path is a branch too. */
export type IncludeTree = Map<string, Branch>;

export interface Branch extends Pick<IncludeOffer, 'limit' | 'orderBy'> {
  readonly children: IncludeTree;
  /** Whether only the client has asked for the branch, so that its rows count against `maxIncluded`. */
  isClients: boolean;
}

const EAGER = new WeakMap<EntityMetadata, readonly string[]>();

/**
 * One tree for the client's includes, the server's includes, and the `eager` relations of every entity that they load.
 */
export function includeTree(
  asked: { readonly clients: readonly IncludeOffer[]; readonly servers: readonly string[] },
  declared: readonly IncludeOffer[],
  meta: EntityMetadata,
  storage: MetadataStorage,
): IncludeTree {
  const tree: IncludeTree = new Map();
  for (const offer of asked.clients) {
    // A path through a collection that is declared with a limit does not lift that limit.
    const cutOf = (path: string) =>
      path === offer.path && isCut(offer)
        ? offer
        : declared.findLast((one) => one.path === path && isCut(one) && path !== offer.path);
    grow(tree, offer.path, true, cutOf);
  }
  for (const path of asked.servers)
    grow(tree, path, false, (prefix) => declared.findLast((one) => one.path === prefix && one.name === prefix));
  addEager(tree, [meta], [], storage);
  return tree;
}

export const pathsOf = (tree: IncludeTree): string[] =>
  [...tree].flatMap(([name, { children }]) => [name, ...pathsOf(children).map((path) => `${name}.${path}`)]);

const isCut = ({ limit, orderBy }: IncludeOffer) => limit !== undefined || orderBy !== undefined;

function grow(tree: IncludeTree, path: string, isClients: boolean, cutOf?: (path: string) => IncludeOffer | undefined) {
  const names = path.split('.');
  let level = tree;
  for (const [at, name] of names.entries()) {
    const branch: Branch = level.get(name) ?? { children: new Map(), isClients };
    const { limit, orderBy } = cutOf?.(names.slice(0, at + 1).join('.')) ?? {};
    level.set(name, {
      ...(limit && { limit }),
      ...(orderBy && { orderBy }),
      ...branch,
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
