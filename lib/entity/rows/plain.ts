import type { EntityMetadata, EntityProperty, Platform, SqlEntityManager } from '@mikro-orm/sql';
import { helper, ReferenceKind, ScalarReference, Utils } from '@mikro-orm/sql';
import { metaOf } from '../../builder/orm-entities.js';
import { remembered } from '../../core/memo.js';
import { pathsUnder } from '../../protocols/shape.js';
import { propertyValue } from '../columns/stored-values.js';
import type { Leaf, Target } from '../declarations/path-types.js';
import type { Catalog } from '../model/catalog.js';
import { unwrapped } from '../model/entity-keys.js';
import { columnNamed, type Link, linksOf, primaryColumns } from '../model/paths.js';
import { hasColumns, isCollection } from '../model/relations.js';
import { isNeverLoaded, isSerialised } from '../model/serialisation.js';
import type { Row } from '../running/runner.js';
import { hasLoadHooks } from './entities.js';
import type { Branch, IncludeTree } from './include-tree.js';
import type { Followed, Level, RelatedReader } from './related-reader.js';

type KeyOf<Entity> = Entity extends { id: infer Key } ? Key : unknown;

/**
 * An entity's values without its methods. Unless included, a to-one relation is its primary key and a collection is
 * absent.
 */
export type Plain<Entity> = {
  [Name in keyof Entity as Name extends string
    ? Entity[Name] extends Items<unknown> | ((...args: never) => unknown)
      ? never
      : Name
    : never]: PlainValue<Entity[Name]>;
} & {
  [Name in keyof Entity as Entity[Name] extends Items<unknown> ? Name : never]?: Entity[Name] extends Items<infer Item>
    ? Plain<Item>[]
    : never;
};

/** Like `Plain`, with the relations at the paths `Hint` written out. */
export type PlainWith<Entity, Hint extends string> = [Hint] extends [never]
  ? Plain<Entity>
  : Omit<Plain<Entity>, Head<Hint>> & {
      [Name in Head<Hint> & keyof Entity]: Included<Entity[Name], Tail<Hint, Name>>;
    };

type Head<Hint extends string> = Hint extends `${infer First}.${string}` ? First : Hint;

type Tail<Hint, Name extends string> = Hint extends `${Name}.${infer Rest}` ? Rest : never;

type Included<Value, Hint extends string> = Value extends null | undefined
  ? Value
  : Value extends Items<infer Item>
    ? PlainWith<Item, Hint>[]
    : PlainWith<Target<Value>, Hint>;

/** A collection. */
type Items<Item> = { getItems(check?: boolean): Item[] };

type PlainValue<Value> = Value extends Leaf | null | undefined
  ? Value
  : Value extends { unwrap(): infer Wrapped }
    ? PlainValue<Wrapped>
    : Value extends { id: unknown }
      ? KeyOf<Value> | Plain<Value>
      : Value;

interface PlainLevel extends Level {
  toItem(row: Row): object;
}

/** A property of a plain row. `read` gives `undefined` to leave the property out. */
interface Member {
  readonly name: string;
  read(row: Row): unknown;
}

const MEMBERS = new WeakMap<Catalog, readonly Member[] | false>();

/**
 * Maps rows and their includes straight to plain objects. Undefined if any of the entities needs more than a conversion
 * of each column.
 */
export function plainLevelOf(
  catalog: Catalog,
  includes: IncludeTree,
  em: SqlEntityManager,
  reader: RelatedReader,
): PlainLevel | undefined {
  const { meta } = catalog;
  const isDirect = () => isColumnByColumn(meta) && !em.config.get('forceUndefined');
  const own = remembered(MEMBERS, catalog, () => isDirect() && membersOf(meta, em.getPlatform()));
  if (!own || hasLoadHooks(meta, em)) return undefined;
  const members = [...own];
  const relations: Followed[] = [];
  for (const [name, branch] of includes) {
    const at = members.findIndex((member) => member.name === name);
    if (at < 0 || meta.properties[name]?.mapToPk) continue;
    const included = include(members[at] as Member, branch, catalog, em, reader);
    if (!included) return undefined;
    members[at] = included;
    relations.push(included.relation);
  }
  return { relations, toItem: (row) => objectOf(members, row) };
}

function objectOf(members: readonly Member[], row: Row): object {
  const plain: Row = {};
  for (const { name, read } of members) {
    const value = read(row);
    if (value !== undefined) plain[name] = value;
  }
  return plain;
}

/** The member that writes out a relation, in place of the member that gives its key. */
function include(
  { name, read: readKey }: Member,
  branch: Branch,
  { meta, storage }: Catalog,
  em: SqlEntityManager,
  reader: RelatedReader,
): (Member & { relation: Followed }) | undefined {
  const prop = meta.properties[name] as EntityProperty;
  if (prop.formula || prop.polymorphTargets?.length) return undefined;
  const links = linksOf(prop, meta, storage);
  const first = links[0] as Link;
  const keyOf = (column: string) =>
    meta.props.find((one) => hasColumns(one) && one.kind !== ReferenceKind.EMBEDDED && one.fieldNames[0] === column);
  const keys = first.from.flatMap((column) => (keyOf(column)?.lazy ? [] : (keyOf(column)?.name ?? [])));
  const level = plainLevelOf(reader.catalogOf(prop.targetMeta as EntityMetadata), branch.children, em, reader);
  if (!level || keys.length < first.from.length) return undefined;

  const slot = `_included_${name}`;
  const { limit, orderBy, where, isClients } = branch;
  const relation = { links, cut: { limit, orderBy, where }, owner: meta, keys, slot, isClients, level };
  if (isCollection(prop)) return { name, relation, read: (row) => ((row[slot] ?? []) as Row[]).map(level.toItem) };
  // As in an entity, a foreign key that names no row stays, unless the row may only be hidden.
  const keepsKey = () => first.kind === 'reference' && !reader.newTables().isRestricted(first);
  const read = (row: Row) => {
    const related = (row[slot] as Row[] | undefined)?.[0];
    if (related) return level.toItem(related);
    return row[name] !== null && keepsKey() ? readKey(row) : null;
  };
  return { name, relation, read };
}

function isColumnByColumn({ props, root, forceConstructor }: EntityMetadata): boolean {
  const isPlain = (prop: EntityProperty) =>
    (prop.kind !== ReferenceKind.EMBEDDED || isFlatEmbeddable(prop)) &&
    !prop.getter &&
    !prop.setter &&
    !prop.accessor &&
    !prop.polymorphic &&
    !prop.targetKey &&
    (isCollection(prop) || !prop.targetMeta?.compositePK) &&
    (isCollection(prop) || !(prop.fieldNames?.length > 1));
  return props.every(isPlain) && !root.inheritanceType && !forceConstructor;
}

/** An embeddable of one class, each of whose properties is a value in a column of its own. */
function isFlatEmbeddable({ object, array, lazy, targetMeta, embeddedProps }: EntityProperty): boolean {
  const isValue = (prop: EntityProperty) => prop.kind === ReferenceKind.SCALAR && hasColumns(prop) && !prop.lazy;
  const isOfOneClass = targetMeta !== undefined && !targetMeta.polymorphs && !targetMeta.forceConstructor;
  return !object && !array && !lazy && isOfOneClass && Object.values(embeddedProps).every(isValue);
}

const keyTypeOf = (relation: EntityProperty, meta: EntityMetadata): EntityProperty | undefined =>
  relation.owner && !relation.formula
    ? columnNamed(meta, relation.fieldNames[0] as string).prop
    : primaryColumns(relation.targetMeta as EntityMetadata)[0]?.prop;

/** The members of an entity or, if `embedded` is given, of that embeddable. */
function membersOf(meta: EntityMetadata, platform: Platform, embedded?: EntityProperty): Member[] {
  return (embedded ? Object.values(embedded.embeddedProps) : meta.props)
    .filter((prop) => isSerialised(prop, embedded !== undefined) && !isNeverLoaded(prop))
    .map((prop) => ({ name: prop.embedded?.[1] ?? prop.name, read: readerOf(prop, meta, platform) }));
}

function readerOf(prop: EntityProperty, meta: EntityMetadata, platform: Platform): Member['read'] {
  const { name } = prop;
  if (isCollection(prop)) return () => undefined;
  if (prop.kind === ReferenceKind.EMBEDDED) {
    const members = membersOf(meta, platform, prop);
    const names = Object.values(prop.embeddedProps).map((inner) => inner.name);
    return (row) => {
      if (names.every((inner) => row[inner] === undefined)) return undefined;
      return prop.nullable && names.every((inner) => row[inner] == null) ? null : objectOf(members, row);
    };
  }
  // The ORM has mapped all but custom types and foreign keys.
  const typed = prop.kind === ReferenceKind.SCALAR ? prop.customType && prop : keyTypeOf(prop, meta);
  if (!typed) return (row) => row[name];
  const takesNumbers = !prop.customType && !typed.customType && typed.runtimeType === 'number';
  return (row) => {
    const value = row[name];
    const isReady = value === undefined || (takesNumbers && typeof value === 'number');
    return isReady ? value : propertyValue(value, typed, platform);
  };
}

/** `paths` are the relations to write out. */
export function plainFromEntity(
  entity: object,
  paths: readonly string[],
  meta: EntityMetadata = metaOf(entity),
): object {
  const plain: Record<string, unknown> = {};
  for (const prop of meta.props) {
    if (!isSerialised(prop, meta.embeddable)) continue;
    const value = plainValue(Reflect.get(entity, prop.name), prop, pathsUnder(prop.name, paths));
    if (value !== undefined && typeof value !== 'function') plain[prop.name] = value;
  }
  return plain;
}

export function plainValue(value: unknown, prop: EntityProperty, paths: readonly string[]): unknown {
  if (value === undefined || value === null) return value;
  if (Utils.isCollection<object>(value)) {
    return paths.length > 0 ? value.getItems(false).map((item) => plainFromEntity(item, paths)) : undefined;
  }
  if (prop.kind === ReferenceKind.EMBEDDED) {
    const embedded = (item: object) => plainFromEntity(item, paths, metaOf(item) ?? prop.targetMeta);
    return Array.isArray(value) ? value.map(embedded) : embedded(value);
  }
  if (value instanceof ScalarReference) return value.unwrap();
  const target = unwrapped(value);
  if (prop.kind === ReferenceKind.SCALAR || !Utils.isEntity<object>(target)) return value;
  return paths.length > 0 && helper(target).isInitialized()
    ? plainFromEntity(target, paths)
    : helper(target).getPrimaryKey();
}
