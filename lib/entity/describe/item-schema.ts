import type { Configuration, EntityMetadata, EntityProperty } from '@mikro-orm/sql';
import { BigIntType, ReferenceKind, types } from '@mikro-orm/sql';
import type { JsonSchema } from '../../core/params/criteria.js';
import type { ItemDescription } from '../../protocols/internals.js';
import { pathsUnder } from '../../protocols/shape.js';
import type { Offering } from '../declarations/offering.js';
import { INCLUDES, SELECTS } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import { checkInclude } from '../model/checks.js';
import { isSameEntity } from '../model/hierarchy.js';
import type { Path } from '../model/paths.js';
import { isCollection, isReference } from '../model/relations.js';
import { isNeverLoaded, isSerialised } from '../model/serialisation.js';
import { isList, type Layout, layOut, type Part, type Selection } from '../rows/layout.js';
import type { Exposure } from './exposure.js';

/** The settings of the ORM that change what `JSON.stringify` makes of an entity. */
interface Serialization {
  /** A relation that is not loaded is written as `{ id: 1 }`, and not as `1`. */
  readonly forceObject: boolean;
  /** NULL is left out. */
  readonly forceUndefined: boolean;
}

const ANYTHING = {};
const BUILT_IN_TYPES = new Set<unknown>(Object.values(types));
const BY_RUNTIME_TYPE: Record<string, JsonSchema> = {
  string: { type: 'string' },
  number: { type: 'number' },
  boolean: { type: 'boolean' },
  Date: { type: 'string', format: 'date-time' },
};

/** Describes, for OpenAPI, the rows that a call may give this caller. */
export function describeItems(
  { fields, includes, isSelected }: Exposure,
  offering: Offering,
  catalog: Catalog,
  config: Configuration,
): ItemDescription {
  const { settings, owner } = offering;
  const primaryKey = keySchema(catalog.meta, false);
  const forOneRow = {
    rowParams: [settings.keys.include, settings.fieldsKey, ...(settings.protocol?.hasFieldsets ? ['fields'] : [])],
    primaryKey: primaryKey.type ? primaryKey : { type: 'string' },
  };
  const fieldsParam = offering.declared(SELECTS).all.length > 0 ? [settings.fieldsKey] : [];
  if (fields) {
    const unusedParams = [settings.keys.include, ...(isSelected ? fieldsParam : [])];
    return { ...forOneRow, schema: sparseSchema(fields, catalog, Boolean(isSelected)), unusedParams };
  }

  for (const path of includes.servers) checkInclude({ name: path, path, owner }, catalog);
  const paths = [...offering.offered(offering.declared(INCLUDES)).map(({ path }) => path), ...includes.servers];
  const forceObject = Boolean(config.get('serialization').forceObject);
  const schema = entitySchema(catalog.meta, paths, { forceObject, forceUndefined: config.get('forceUndefined') });
  return { ...forOneRow, schema, unusedParams: fieldsParam };
}

/** The client chooses among the fields, so that only the primary key is always there. A row of `select` has them all. */
function sparseSchema(offers: readonly PathOffer[], catalog: Catalog, isSelected: boolean): JsonSchema {
  const { layout, selection } = layOut(offers, catalog, isSelected);
  const valueSchema = ({ column, links, end }: Path, isRelated: boolean) =>
    // A missing related row is null as a whole. A renamed field from that row, or its bare key, is null by itself.
    column.nullable || (end === 'relation' && links.at(-1)?.nullable) || (links.length > 0 && !isRelated)
      ? nullable(scalarSchema(column.prop))
      : scalarSchema(column.prop);
  const partSchema = (part: Part, within: Selection, isRelated: boolean): JsonSchema => {
    if (typeof part === 'number') return valueSchema(within.paths[part] as Path, isRelated);
    if (!isList(part)) return part.key === undefined ? rowSchema(part, within) : nullable(rowSchema(part, within));
    const items = partSchema(part.item, part.collection.items, false);
    return isList(part.item) ? items : { type: 'array', items };
  };
  const rowSchema = ({ properties, key }: Layout, within: Selection): JsonSchema => {
    const members = [...properties].map(([name, part]) => [name, partSchema(part, within, key !== undefined)]);
    const required = isSelected && properties.size > 0 && { required: [...properties.keys()] };
    return { type: 'object', properties: Object.fromEntries(members), ...required };
  };
  const primaryKeys = catalog.meta.primaryKeys.filter((name) => layout.properties.has(name));
  return { ...rowSchema(layout, selection), ...(!isSelected && primaryKeys.length > 0 && { required: primaryKeys }) };
}

/** An entity as the ORM serialises it. `paths` are the relations that may be loaded. */
function entitySchema(
  meta: EntityMetadata,
  paths: readonly string[],
  settings: Serialization,
  above: readonly EntityMetadata[] = [],
): JsonSchema {
  const below = (prop: EntityProperty) => pathsUnder(prop.name, paths);

  const loaded = (prop: EntityProperty): JsonSchema | undefined => {
    const { targetMeta: target, eager, kind } = prop;
    if (!target || (below(prop).length === 0 && !eager && kind !== ReferenceKind.EMBEDDED)) return undefined;
    // Eager relations may lead in a circle.
    if (below(prop).length === 0 && above.includes(target)) return { type: 'object', additionalProperties: true };
    return entitySchema(target, below(prop), settings, [...above, meta]);
  };

  const shown = meta.props.filter(
    (prop) => isSerialised(prop, meta.embeddable) && !isNeverLoaded(prop) && (!isCollection(prop) || loaded(prop)),
  );
  const nameOf = (prop: EntityProperty) => prop.serializedName ?? prop.name;
  // When a row appears again inside itself, the ORM omits the relation that closes the circle.
  const mayBeCut = (prop: EntityProperty) => above.some((outer) => isSameEntity(outer, meta)) && isReference(prop);
  const required = shown.filter((prop) => isAlwaysThere(prop, meta, settings) && !mayBeCut(prop)).map(nameOf);
  return {
    type: 'object',
    properties: Object.fromEntries(shown.map((prop) => [nameOf(prop), memberSchema(prop, loaded(prop), settings)])),
    ...(required.length > 0 && { required }),
  };
}

function isAlwaysThere(prop: EntityProperty, meta: EntityMetadata, { forceUndefined }: Serialization): boolean {
  if (isCollection(prop) || prop.lazy || prop.getter || prop.serializer || prop.mappedBy) return false;
  if (prop.persist === false && !prop.formula) return false;
  // MikroORM 7.0 leaves a NULL list of embeddables out.
  if (prop.kind === ReferenceKind.EMBEDDED && prop.array && prop.nullable) return false;
  // The base of a hierarchy has the properties of all its classes, and an embeddable may be stored as sparse JSON.
  return !prop.nullable || !(forceUndefined || meta.root.discriminatorColumn || meta.embeddable);
}

function memberSchema(prop: EntityProperty, loaded: JsonSchema | undefined, settings: Serialization): JsonSchema {
  if (prop.serializer || prop.polymorphic) return ANYTHING;
  if (isCollection(prop)) return { type: 'array', items: loaded };
  const orNull = (schema: JsonSchema) => (prop.nullable || prop.mappedBy ? nullable(schema) : schema);
  if (prop.kind === ReferenceKind.EMBEDDED && loaded)
    return orNull(prop.array ? { type: 'array', items: loaded } : loaded);
  if (!prop.targetMeta) return orNull(scalarSchema(prop));
  const key = keySchema(prop.targetMeta, settings.forceObject && !prop.mapToPk);
  // A relation to a row that the caller may not see is null once it is loaded.
  return loaded ? { anyOf: [key, nullable(loaded)] } : orNull(key);
}

function keySchema(meta: EntityMetadata, isObject: boolean): JsonSchema {
  const parts = meta.getPrimaryProps();
  const [only] = parts;
  if (!only || parts.length > 1 || only.targetMeta) return ANYTHING;
  const key = scalarSchema(only);
  return isObject ? { type: 'object', properties: { [only.name]: key }, required: [only.name] } : key;
}

function scalarSchema(prop: EntityProperty): JsonSchema {
  const { customType, items, runtimeType } = prop;
  if (prop.serializer) return ANYTHING;
  // The JSON of an application's custom type cannot be known without running its `toJSON`.
  if (customType && (!BUILT_IN_TYPES.has(customType.constructor) || customType instanceof types.json)) return ANYTHING;
  if (customType instanceof BigIntType) return { type: customType.mode === 'number' ? 'integer' : 'string' };

  const choice = prop.enum && items?.length && { type: typeof items[0], enum: [...items] };
  if (customType instanceof types.array) return { type: 'array', items: choice || ANYTHING };
  if (choice) return choice;
  const isInteger =
    runtimeType === 'number' && /^(tiny|small|medium|big)?(int|serial)/i.test(prop.columnTypes?.[0] ?? '');
  return isInteger ? { type: 'integer' } : { ...BY_RUNTIME_TYPE[runtimeType] };
}

function nullable(schema: JsonSchema): JsonSchema {
  if (!schema.type) return schema;
  return {
    ...schema,
    type: [schema.type, 'null'],
    ...(Array.isArray(schema.enum) && { enum: [...schema.enum, null] }),
  };
}
