import { type EntityMetadata, type EntityName, type EntityProperty, type MetadataStorage, Utils } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import { remembered } from '../../core/memo.js';
import type { DeclaredRules, Rule, Tenant } from '../declarations/rules.js';
import { declaredPath } from '../model/catalog.js';
import { knownEntity } from '../model/entities.js';
import { descends, subclassesOf } from '../model/hierarchy.js';
import {
  type Column,
  isToMany,
  type Link,
  type LinksOf,
  NO_LINKS,
  primaryColumns,
  resolvePath,
} from '../model/paths.js';
import { isReference, isRequiredReference, targetsOf } from '../model/relations.js';

/** How to get from a row to its tenant, such as along `project.company` for a task. */
export interface Route {
  readonly tenant: Tenant;
  /** From the row's table to the table with the columns that identify the tenant. */
  readonly links: readonly Link[];
  /** The columns that identify the tenant, in the order of the tenant's own primary key. */
  readonly columns: readonly Column[];
  /** The tenant's entity. `undefined` if the property is a plain value. */
  readonly entity: EntityMetadata | undefined;
  /** The first relation of the route. The row that it leads to always belongs to the same tenant. */
  readonly via: EntityProperty | undefined;
  /** Whether the entity with the columns is under `sharedWhenNull`. */
  readonly isSharedWhenNull?: boolean;
}

/** What the declarations say about one entity, whoever the caller is. */
interface Standing {
  /**
   * The tenant routes and the rules that limit the rows. `of` is set if an entry limits only the rows of a subclass.
   */
  readonly grounds: readonly { readonly ground: Route | Rule; readonly of?: EntityMetadata }[];
  /** A tenant that does not cover the entity: the entity has no route to it, has no rule, and is not shared. */
  readonly uncoveredBy: Tenant | undefined;
}

const TENANT_ENTITIES = new WeakMap<MetadataStorage, Map<string, readonly EntityMetadata[]>>();

/** The tenants and rules of a class, resolved against the entities of one ORM. It keeps no value of any request. */
export class Tenancy {
  readonly #standings = new Map<EntityMetadata, Standing>();
  readonly #leadsToRule = new Map<EntityMetadata, boolean>();

  constructor(
    readonly declared: DeclaredRules,
    private readonly storage: MetadataStorage,
    private readonly linksOf: LinksOf,
  ) {
    // An entity class that this ORM lacks is harmless. A misspelt name would leave the real entity unrestricted.
    for (const { entity, owner } of declared.rules) {
      if (typeof entity !== 'string' || storage.getByClassName(entity, false)) continue;
      throw new DeclarationError(owner, `it restricts '${entity}', which is no entity of this ORM; pass the class`);
    }
    for (const tenant of declared.tenants)
      for (const entity of tenant.sharedWhenNull) this.#checkShared(entity, tenant);
  }

  standingOf(meta: EntityMetadata): Standing {
    return remembered(this.#standings, meta, () => this.#workOut(meta));
  }

  /** Whether a rule applies to the entity, or to an entity that a chain of required references leads to. */
  leadsToRule(meta: EntityMetadata): boolean {
    if (this.declared.rules.length === 0) return false;
    return remembered(this.#leadsToRule, meta, () => {
      const reached = new Set([meta]);
      for (const { relations } of reached) {
        for (const { targetMeta } of relations.filter(isRequiredReference)) if (targetMeta) reached.add(targetMeta);
      }
      return [...reached].some((one) => this.standingOf(one).grounds.some(({ ground }) => !('tenant' in ground)));
    });
  }

  #workOut(meta: EntityMetadata): Standing {
    const { tenants, rules } = this.declared;
    const subclasses = subclassesOf(meta, this.storage);
    const own = rules.filter(({ entity }) => this.#is(meta, entity));
    const grounds: Standing['grounds'][number][] = own.map((ground) => ({ ground }));
    for (const ground of rules.filter((rule) => !own.includes(rule))) {
      for (const of of subclasses) if (this.#is(of, ground.entity)) grounds.push({ ground, of });
    }

    let uncoveredBy: Tenant | undefined;
    for (const tenant of tenants) {
      const route = this.#routeOf(meta, tenant, []);
      if (route) grounds.unshift({ ground: route });
      for (const of of route ? [] : subclasses) {
        const ground = this.#routeOf(of, tenant, []);
        if (ground) grounds.push({ ground, of });
      }
      if (!route && own.length === 0 && !tenant.shared.some((entity) => this.#is(meta, entity))) uncoveredBy ??= tenant;
    }
    return { grounds, uncoveredBy };
  }

  #routeOf(meta: EntityMetadata, tenant: Tenant, passed: readonly EntityMetadata[]): Route | undefined {
    const { property, owner } = tenant;
    if (this.#entitiesUnder(property).some((entity) => this.#is(meta, entity.class))) {
      return { tenant, links: [], columns: primaryColumns(meta), entity: meta, via: undefined };
    }
    const isOwn = Object.hasOwn(meta.properties, property) || this.linksOf(meta).has(property);
    const text = isOwn ? property : tenant.through.findLast(([entity]) => this.#is(meta, entity))?.[1];
    if (text === undefined) return undefined;
    const path = declaredPath(text, `${owner} (${meta.className})`, () =>
      resolvePath(meta, text, this.storage, this.linksOf),
    );
    const { links, column, end } = path;
    const target = end === 'value' ? undefined : links.at(-1)?.target;
    const via = links.find((link) => link.relation)?.relation;
    if (isOwn) {
      const columns = target ? primaryColumns(target) : [column];
      const isSharedWhenNull = tenant.sharedWhenNull.some((entity) => this.#is(meta, entity));
      return shortened({ tenant, links, columns, entity: target, via, isSharedWhenNull });
    }

    const onward =
      target && !isToMany(path) && !passed.includes(target) && this.#routeOf(target, tenant, [...passed, meta]);
    if (onward) return shortened({ ...onward, links: [...links, ...onward.links], via });
    const remedy = `name a to-one path to an entity with '${property}', or use restrict()`;
    throw new DeclarationError(owner, `'${text}' does not lead from ${meta.className} to its tenant; ${remedy}`);
  }

  /** The entities that any relation or link of this name refers to. */
  #entitiesUnder(property: string): readonly EntityMetadata[] {
    const related = entitiesUnder(property, this.storage);
    if (this.linksOf === NO_LINKS) return related;
    const linked = [...this.storage.getAll().values()].flatMap(
      (meta) => this.linksOf(meta).get(property)?.relation ?? [],
    );
    return [...related, ...linked.filter(isReference).flatMap(targetsOf)];
  }

  #checkShared(entity: EntityName, tenant: Tenant): void {
    const { property, owner } = tenant;
    const refuse = (problem: string): never => {
      throw new DeclarationError(owner, `${Utils.className(entity)} is under 'sharedWhenNull', but ${problem}`);
    };
    const meta = knownEntity(entity, this.storage);
    if (!meta && typeof entity === 'string') refuse('is no entity of this ORM; pass the class');
    if (!meta || meta.abstract) return;
    const route = this.#routeOf(meta, tenant, []);
    const prop = meta.properties[property];
    if (!route?.isSharedWhenNull) refuse(`has no '${property}'; list the entity that has it, or use 'shared'`);
    if ((prop && !prop.nullable) || route?.links.some(({ kind }) => kind !== 'superclass')) {
      refuse(`its '${property}' is no nullable column; make it one, or take the entity off that list`);
    }
    // A list of the superclass would hide the rows that a list of the subclass shows.
    const { root } = meta;
    if (
      root.properties[property] &&
      !root.properties[property].inherited &&
      !this.#routeOf(root, tenant, [])?.isSharedWhenNull
    ) {
      refuse(`inherits '${property}'; list ${root.className} in its place`);
    }
  }

  #is(meta: EntityMetadata, entity: EntityName): boolean {
    return descends(meta, entity, this.storage);
  }
}

/** The entities that any relation of this name refers to. A sifter's rules make a new `Tenancy` for each request. */
function entitiesUnder(property: string, storage: MetadataStorage): readonly EntityMetadata[] {
  const referredBy = ({ properties: { [property]: prop }, pivotTable }: EntityMetadata) =>
    prop && !pivotTable && isReference(prop) ? (prop.polymorphTargets ?? prop.targetMeta ?? []) : [];
  const known = remembered(TENANT_ENTITIES, storage, () => new Map());
  return remembered(known, property, () => [...new Set([...storage.getAll().values()].flatMap(referredBy))]);
}

/** Drops the last table of a route, if the foreign key that leads to that table already identifies the tenant. */
function shortened(route: Route): Route {
  const link = route.links.at(-1);
  const names = route.columns.map(({ name }) => link?.from[link.to.indexOf(name as string)]);
  if (link?.kind !== 'reference' || names.includes(undefined)) return route;
  const columns = route.columns.map((column, at) => ({ ...column, name: names[at] }));
  return { ...route, links: route.links.slice(0, -1), columns };
}
