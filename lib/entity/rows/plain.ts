import type { EntityMetadata, EntityProperty, Platform, SqlEntityManager } from '@mikro-orm/sql';
import { EventType, helper, ReferenceKind, ScalarReference, Utils } from '@mikro-orm/sql';
import { metaOf } from '../../builder/orm-entities.js';
import { pathsUnder } from '../../protocols/shape.js';
import { propertyValue } from '../columns/stored-values.js';
import type { Leaf, Target } from '../declarations/path-types.js';
import type { Catalog } from '../model/catalog.js';
import { unwrapped } from '../model/entity-keys.js';
import { columnNamed, primaryColumns } from '../model/paths.js';
import { isCollection } from '../model/relations.js';
import { isNeverLoaded, isSerialised } from '../model/serialisation.js';

type Mapper = (row: Record<string, unknown>) => object;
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

const MAPPERS = new WeakMap<Catalog, Mapper | undefined>();

/** Maps a row straight to a plain object. Undefined if the entity needs more than a conversion of each column. */
export function plainMapperOf(catalog: Catalog, em: SqlEntityManager): Mapper | undefined {
  const { meta } = catalog;
  const events = em.getEventManager();
  if (events.hasListeners(EventType.onLoad, meta) || events.hasListeners(EventType.onInit, meta)) return undefined;
  if (!MAPPERS.has(catalog)) {
    const isDirect = isColumnByColumn(meta) && !em.config.get('forceUndefined');
    MAPPERS.set(catalog, isDirect ? mapperFor(meta, em.getPlatform()) : undefined);
  }
  return MAPPERS.get(catalog);
}

function isColumnByColumn({ props, root, forceConstructor }: EntityMetadata): boolean {
  const isPlain = (prop: EntityProperty) =>
    prop.kind !== ReferenceKind.EMBEDDED &&
    !prop.getter &&
    !prop.setter &&
    !prop.accessor &&
    !prop.polymorphic &&
    !prop.targetKey &&
    (isCollection(prop) || !prop.targetMeta?.compositePK) &&
    (isCollection(prop) || !(prop.fieldNames?.length > 1));
  return props.every(isPlain) && !root.inheritanceType && !forceConstructor;
}

const keyTypeOf = (relation: EntityProperty, meta: EntityMetadata): EntityProperty | undefined =>
  relation.owner && !relation.formula
    ? columnNamed(meta, relation.fieldNames[0] as string).prop
    : primaryColumns(relation.targetMeta as EntityMetadata)[0]?.prop;

function mapperFor(meta: EntityMetadata, platform: Platform): Mapper {
  const fields = meta.props
    .filter((prop) => isSerialised(prop) && !isNeverLoaded(prop) && !isCollection(prop))
    .map((prop) => {
      // The ORM has mapped all but custom types and foreign keys.
      const isKey = prop.kind !== ReferenceKind.SCALAR;
      const typed = isKey ? keyTypeOf(prop, meta) : prop;
      const isConverted = prop.customType || (isKey && (typed?.customType || typed?.runtimeType !== 'number'));
      return { name: prop.name, typed: isKey || prop.customType ? typed : undefined, takesNumbers: !isConverted };
    });
  return (row) => {
    const plain: Record<string, unknown> = {};
    for (const { name, typed, takesNumbers } of fields) {
      const value = row[name];
      const isReady = !typed || (takesNumbers && typeof value === 'number');
      if (value !== undefined) plain[name] = isReady ? value : propertyValue(value, typed, platform);
    }
    return plain;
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

function plainValue(value: unknown, prop: EntityProperty, paths: readonly string[]): unknown {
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
