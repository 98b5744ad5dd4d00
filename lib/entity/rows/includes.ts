// Loads relations as `em.populate` would, but under the caller's tenant and rules, which the ORM does not know.
import type { EntityMetadata, EntityProperty, SqlEntityManager } from '@mikro-orm/sql';
import { Collection, helper, Reference, ReferenceKind, Utils } from '@mikro-orm/sql';
import { markPopulated, metaOf, newCollection, setAsLoaded } from '../../builder/orm-entities.js';
import { unwrapped } from '../model/entity-keys.js';
import { keyNames, type Link, linksOf } from '../model/paths.js';
import { isCollection, isReference, targetsOf } from '../model/relations.js';
import { fill, isCut } from './cut-collection.js';
import type { Branch, IncludeTree } from './include-tree.js';
import { KeyIndex } from './key-index.js';
import type { RelatedEntities } from './related-entities.js';

/** Entities, or the embeddables of entities, that have a property in common. */
interface Owners {
  readonly all: readonly object[];
  readonly meta: EntityMetadata;
  readonly prop: EntityProperty;
}

const ownValue = (owner: object, { name }: EntityProperty): unknown => unwrapped(Reflect.get(owner, name));

const isLimited = ({ limit, where }: Branch): boolean => limit !== undefined || where.length > 0;

const hintsOf = (tree: IncludeTree): object[] =>
  [...tree].map(([field, { children }]) => ({ field, children: hintsOf(children) }));

export class IncludeLoader {
  /**
   * References to hidden rows. They are emptied last, since loading their owner again would restore the foreign key.
   */
  readonly #hidden: [owner: object, prop: EntityProperty][] = [];
  /** The collections that a `where` has cut. An entity has each collection once, however many paths reach the entity. */
  readonly #filtered = new Set<unknown>();

  constructor(
    private readonly em: SqlEntityManager,
    private readonly reader: RelatedEntities,
  ) {}

  /** Runs one statement for each relation, however many entities there are. */
  async load(entities: readonly object[], tree: IncludeTree): Promise<void> {
    await this.#loadBranches(entities, tree);
    for (const [owner, prop] of this.#hidden) this.#setToOne(owner, prop, undefined);
    const hints = hintsOf(tree);
    for (const entity of entities) markPopulated(entity, hints);
  }

  async #loadBranches(entities: readonly object[], tree: IncludeTree, embeddable?: EntityMetadata): Promise<void> {
    for (const [name, branch] of tree) {
      const loaded = new Set<object>();
      let inner: EntityMetadata | undefined;
      for (const owners of ownersOf(entities, name, embeddable)) {
        inner = owners.prop.kind === ReferenceKind.EMBEDDED ? owners.prop.targetMeta : undefined;
        for (const item of await this.#loadProperty(owners, branch)) loaded.add(item);
      }
      if (loaded.size > 0) await this.#loadBranches([...loaded], branch.children, inner);
      // The ORM serialises an embeddable separately, without the populate hints of its entity.
      for (const item of inner ? loaded : []) if (helper(item)) markPopulated(item, hintsOf(branch.children));
    }
  }

  async #loadProperty(owners: Owners, branch: Branch): Promise<object[]> {
    const { all, prop } = owners;
    if (prop.kind === ReferenceKind.EMBEDDED) return all.flatMap((owner) => (ownValue(owner, prop) ?? []) as object[]);
    if (prop.mapToPk) return [];
    return isReference(prop) ? this.#loadReferences(owners, branch) : this.#loadReferring(owners, branch);
  }

  /** Loads a relation whose foreign key is in the owner's row. As under a global filter, a hidden row becomes null. */
  async #loadReferences({ all, meta, prop }: Owners, branch: Branch): Promise<object[]> {
    if (prop.lazy && !meta.embeddable) await this.#loadLazyKeys({ all, meta, prop });
    const holders = all.filter((owner) => Utils.isEntity(ownValue(owner, prop)));
    const targetOf = (owner: object) =>
      targetsOf(prop).find(({ root }) => root === metaOf(ownValue(owner, prop) as object).root) as EntityMetadata;
    const items: object[] = [];
    for (const target of new Set(holders.map(targetOf))) {
      const to = prop.targetKey ? (target.properties[prop.targetKey]?.fieldNames as string[]) : keyNames(target);
      const link: Link = { relation: prop, target, from: [], to, kind: 'reference', nullable: true };
      const index = new KeyIndex<object>(target, to, this.em.getPlatform());
      for (const owner of holders) if (targetOf(owner) === target) index.add(ownValue(owner, prop), owner);
      const { entities } = await this.reader.read({ links: [link], keys: index.literals }, branch.isClients);
      const found = new Map(entities.flatMap((entity) => index.at(entity).map((owner) => [owner, entity])));
      const isRestricted = this.reader.isRestricted(link);
      for (const owner of index.all) {
        const entity = found.get(owner);
        if (entity && entity !== ownValue(owner, prop)) this.#setToOne(owner, prop, entity);
        else if (!entity && isRestricted) this.#hidden.push([owner, prop]);
      }
      for (const entity of entities) items.push(entity);
    }
    return items;
  }

  /** The foreign key of a lazy reference was not read with its owner's row. */
  async #loadLazyKeys({ all, meta, prop }: Owners): Promise<void> {
    const index = new KeyIndex<object>(meta, keyNames(meta), this.em.getPlatform());
    for (const owner of all) if (ownValue(owner, prop) === undefined) index.add(owner, owner);
    await this.reader.readByKeys(meta, index.literals, [...meta.primaryKeys, prop.name]);
  }

  /** Loads a relation whose foreign key is in the related rows: a collection, or the inverse side of a one-to-one. */
  async #loadReferring({ all, meta, prop }: Owners, branch: Branch): Promise<object[]> {
    const routes = targetsOf(prop).map((target) => linksOf(prop, meta, this.em.getMetadata(), target));
    const isRestricted = routes.flat().some((link) => this.reader.hasRules(link));
    const isKept = (owner: object) => {
      const value = ownValue(owner, prop);
      if (!Utils.isCollection(value)) return false;
      if (this.#filtered.has(value)) return branch.where.length === 0;
      // A collection that the application has loaded is kept, unless it may have rows that this caller must not see.
      return (
        value.isDirty() || (value.isInitialized(true) && !value.isPartial() && !isLimited(branch) && !isRestricted)
      );
    };
    const [kept, wanted] = [all.filter(isKept), all.filter((owner) => !isKept(owner))];
    const itemsOf = new Map<object, object[]>(wanted.map((owner) => [owner, []]));

    for (const links of routes) {
      const index = new KeyIndex<object>(meta, (links[0] as Link).from, this.em.getPlatform());
      for (const owner of wanted) index.add(owner, owner);
      const { limit, orderBy, where, isClients } = branch;
      const { rows, entities } = await this.reader.read(
        { links, keys: index.literals, ownerProps: index.props, limit, orderBy, where },
        isClients,
      );
      for (const [at, row] of rows.entries()) {
        for (const owner of index.atStored(index.props.map((_, position) => row[`_owner${position}`]))) {
          if (!hasMoved(entities[at] as object, prop, owner)) itemsOf.get(owner)?.push(entities[at] as object);
        }
      }
    }
    for (const [owner, items] of itemsOf) {
      if (isCollection(prop)) this.#fill(changeableCollection(owner, prop), items, branch);
      else this.#setToOne(owner, prop, items[0]);
    }
    const keptItems = kept.flatMap((owner) => (ownValue(owner, prop) as Collection<object>).getItems(false));
    return [...itemsOf.values(), keptItems].flat();
  }

  #fill(collection: object, items: readonly object[], branch: Branch): void {
    const earlier = this.#filtered.has(collection) && new Set((collection as Collection<object>).getItems(false));
    fill(collection, earlier ? items.filter((item) => earlier.has(item)) : items, isLimited(branch));
    if (branch.where.length > 0) this.#filtered.add(collection);
  }

  #setToOne(owner: object, prop: EntityProperty, entity: object | undefined): void {
    const absent = this.em.config.get('forceUndefined') ? undefined : null;
    setAsLoaded(owner, prop.name, entity ? Reference.wrapReference(entity, prop) : absent);
  }
}

/** Groups entities by class, because the classes of a hierarchy may each define the property differently. */
function ownersOf(entities: readonly object[], name: string, embeddable: EntityMetadata | undefined): Owners[] {
  const groups = new Map<unknown, Owners & { all: object[] }>();
  for (const entity of entities) {
    const meta = embeddable ?? metaOf(entity);
    const prop = meta.properties[name];
    if (!prop || prop.kind === ReferenceKind.SCALAR) continue;
    const group = groups.get(meta) ?? { all: [], meta, prop };
    group.all.push(entity);
    groups.set(meta, group);
  }
  return [...groups.values()];
}

/** Whether the application has moved a loaded item to another owner, and has not flushed the change yet. */
function hasMoved(item: object, { kind, mappedBy }: EntityProperty, owner: object): boolean {
  const current = kind === ReferenceKind.MANY_TO_MANY ? undefined : unwrapped(Reflect.get(item, mappedBy));
  return current === null || (Utils.isEntity(current) && current !== owner);
}

/** A collection that the ORM has loaded in part may be read-only for good, so a new collection replaces it. */
function changeableCollection(owner: object, prop: EntityProperty): object {
  const collection = ownValue(owner, prop);
  if (Utils.isCollection(collection) && (isCut(collection) || !collection.isPartial())) return collection;
  return newCollection(owner, prop.name, Collection);
}
