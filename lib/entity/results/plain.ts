import {
  type Collection,
  type EntityMetadata,
  type EntityProperty,
  EventType,
  helper,
  type Platform,
  Reference,
  ReferenceKind,
  ScalarReference,
  type SqlEntityManager,
  Utils,
} from '@mikro-orm/sql';
import type { Erased } from '../../core/declarations/kinds.js';
import { columnNamed } from '../schema/paths.js';
import { propertyValue } from '../schema/stored-values.js';

type Mapper = (row: Record<string, unknown>) => object;
type KeyOf<Entity> = Entity extends { id: infer Key } ? Key : unknown;

/** An entity's values without its methods. A to-one relation is its key, and a to-many one absent, unless included. */
export type Plain<Entity> = {
  [Name in keyof Entity as Name extends string
    ? Entity[Name] extends Collection<Erased> | ((...args: never) => unknown)
      ? never
      : Name
    : never]: PlainValue<Entity[Name]>;
} & {
  [Name in keyof Entity as Entity[Name] extends Collection<Erased> ? Name : never]?: Entity[Name] extends Collection<
    infer Item
  >
    ? Plain<Item>[]
    : never;
};

type PlainValue<Value> = Value extends
  | string
  | number
  | bigint
  | boolean
  | Date
  | Uint8Array
  | readonly unknown[]
  | null
  | undefined
  ? Value
  : Value extends { unwrap(): infer Wrapped }
    ? PlainValue<Wrapped>
    : Value extends { id: unknown }
      ? KeyOf<Value> | Plain<Value>
      : Value;

const MAPPERS = new WeakMap<EntityMetadata, Mapper | undefined>();

const isCollection = ({ kind }: EntityProperty) =>
  kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;
const isShown = (prop: EntityProperty) => !prop.hidden && !prop.embedded && prop.userDefined !== false;

/** From a row straight to a plain object. An entity that takes more than converting each column has none. */
export function plainMapperOf(meta: EntityMetadata, em: SqlEntityManager): Mapper | undefined {
  const events = em.getEventManager();
  if (events.hasListeners(EventType.onLoad, meta) || events.hasListeners(EventType.onInit, meta)) return undefined;
  if (!MAPPERS.has(meta)) {
    const isDirect = isColumnByColumn(meta) && !em.config.get('forceUndefined');
    MAPPERS.set(meta, isDirect ? mapperFor(meta, em.getPlatform()) : undefined);
  }
  return MAPPERS.get(meta);
}

function isColumnByColumn({ props, root, forceConstructor }: EntityMetadata): boolean {
  const isPlain = (prop: EntityProperty) =>
    prop.kind !== ReferenceKind.EMBEDDED &&
    !prop.getter &&
    !prop.setter &&
    !prop.accessor &&
    !prop.polymorphic &&
    !prop.targetKey &&
    (isCollection(prop) || !(prop.fieldNames?.length > 1));
  return props.every(isPlain) && !root.inheritanceType && !forceConstructor;
}

function mapperFor(meta: EntityMetadata, platform: Platform): Mapper {
  const fields = meta.props
    .filter((prop) => isShown(prop) && !isCollection(prop))
    .map((prop) => {
      // The ORM has mapped all but custom types and foreign keys.
      const isKey = prop.kind !== ReferenceKind.SCALAR && prop.owner;
      const typed = isKey ? columnNamed(meta, prop.fieldNames[0] as string).prop : prop;
      return { name: prop.name, typed: isKey || prop.customType ? typed : undefined };
    });
  return (row) => {
    const plain: Record<string, unknown> = {};
    for (const { name, typed } of fields) {
      const value = row[name];
      if (value !== undefined) plain[name] = typed ? propertyValue(value, typed, platform) : value;
    }
    return plain;
  };
}

/** `paths` are the relations to write out. */
export function plainFromEntity(
  entity: Erased,
  paths: readonly string[],
  meta: EntityMetadata = helper(entity).__meta,
): object {
  const plain: Record<string, unknown> = {};
  for (const prop of meta.props) {
    if (!isShown(prop) && !(meta.embeddable && !prop.hidden)) continue;
    const inner = paths
      .filter((path) => `${path}.`.startsWith(`${prop.name}.`))
      .map((path) => path.slice(prop.name.length + 1));
    const value = plainValue(entity[prop.name], prop, inner);
    if (value !== undefined && typeof value !== 'function') plain[prop.name] = value;
  }
  return plain;
}

function plainValue(value: Erased, prop: EntityProperty, paths: readonly string[]): unknown {
  if (value === undefined || value === null) return value;
  if (isCollection(prop)) {
    return paths.length > 0 ? value.getItems(false).map((item: object) => plainFromEntity(item, paths)) : undefined;
  }
  if (prop.kind === ReferenceKind.EMBEDDED) {
    const embedded = (item: object) => plainFromEntity(item, paths, helper(item)?.__meta ?? prop.targetMeta);
    return prop.array ? value.map(embedded) : embedded(value);
  }
  if (value instanceof ScalarReference) return value.unwrap();
  const target = Reference.unwrapReference(value);
  if (prop.kind === ReferenceKind.SCALAR || !Utils.isEntity(target)) return value;
  return paths.length > 0 && helper(target).isInitialized()
    ? plainFromEntity(target, paths)
    : helper(target).getPrimaryKey();
}
