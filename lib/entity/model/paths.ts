import { type EntityMetadata, type EntityProperty, type MetadataStorage, ReferenceKind } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import { advice } from '../../core/suggestions.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Sql } from '../expressions/fragment.js';
import { descends } from './hierarchy.js';

/** One step from a table to a related table. A many-to-many relation takes two links. */
export interface Link {
  /** The relation that this link completes. Not set for a link to a pivot table or to the table of a superclass. */
  readonly relation?: EntityProperty;
  readonly target: EntityMetadata;
  /** The columns to join on: `from` in this table, and `to` in the target's table. */
  readonly from: readonly string[];
  readonly to: readonly string[];
  /** `reference`: this table has the foreign key. `one`, `many`: the target has it. `superclass`: the same entity. */
  readonly kind: 'reference' | 'superclass' | 'one' | 'many';
  readonly nullable: boolean;
  /** The superclass whose table has the columns `to`, if the target's own table lacks them. */
  readonly keyTable?: EntityMetadata;
  /** For a polymorphic relation, the column of the target's table that tells which entity its row refers to. */
  readonly discriminator?: { readonly column: string; readonly value: string };
  /** Set if a class has declared the relation with `link`. The ORM does not know it, and a value may name no row. */
  readonly isDeclared?: boolean;
  /** Set for a to-many link whose columns `from` are not unique, so that several rows lead to the same rows. */
  readonly isShared?: boolean;
}

/** A relation that a class has declared with `link`. */
export interface LinkedRelation {
  /** Stands in for the property that the entity lacks. */
  readonly relation: EntityProperty;
  readonly links: readonly Link[];
  /** The entity whose table has the columns `from`. */
  readonly table: EntityMetadata;
}

/** The relations that one class has declared for an entity, by name. */
export type LinksOf = (meta: EntityMetadata) => ReadonlyMap<string, LinkedRelation>;

const NONE = new Map<string, LinkedRelation>();
export const NO_LINKS: LinksOf = () => NONE;

/** Whether several rows may lead to the same row along a link. */
export const converges = ({ kind, isShared }: Link): boolean => kind === 'reference' || Boolean(isShared);

export interface Column {
  readonly meta: EntityMetadata;
  /** The property that gives the column its type. For a foreign key, this is the referenced property. */
  readonly prop: EntityProperty;
  /** `undefined` for a formula, a computed field, a value inside JSON, or a value that a custom type reads with SQL. */
  readonly name: string | undefined;
  readonly nullable: boolean;
  /** For a property of a JSON embeddable: the column's name, then the path inside the document. */
  readonly storedAt?: readonly string[];
  readonly computed?: {
    /** The related tables that the field reads. */
    readonly links: readonly Link[];
    /** The entities that the `where` of an aggregate tests. */
    readonly tested?: readonly EntityMetadata[];
    /** Set if the field is the `min` or the `max` of a path, without a `where`. */
    readonly extreme?: { readonly of: Path; readonly side: Side } | undefined;
    /** The field's SQL for the row at `alias`. */
    write(reader: RowReader, alias: string): Sql;
  };
}

/** One end of an order. */
export type Side = 'low' | 'high';

/** Which rows at the end of a to-many path an aggregate covers. */
export interface Coverage {
  readonly where: object | undefined;
  /** Whether a row counts only once, even if the path reaches it twice. */
  readonly isEachOnce: boolean;
}

/** How a computed field reads other values, as far as the caller may see them. */
export interface RowReader {
  readonly dialect: Dialect;
  /** The value at the end of a to-one path, or NULL. */
  valueAt(path: Path, owner: string): Sql;
  /** A subquery over the values at the end of a to-many path. */
  over(path: Path, owner: string, coverage: Coverage, select: (value: Sql, column: Column) => Sql): Sql;
}

/** Where `album.artist.name` leads. A path that ends in a relation leads to the primary key of the related row. */
export interface Path {
  readonly links: readonly Link[];
  readonly column: Column;
  readonly end: 'value' | 'relation' | 'composite relation';
}

/** Continues the sentence "the path 'x' …". */
export class PathProblem extends Error {}

/** Paths along one relation get the same link objects. Filters compare links by identity, to share a subquery. */
const LINKS = new WeakMap<EntityProperty | EntityMetadata, readonly Link[]>();

export const isToMany = ({ links }: Path): boolean => links.some((link) => link.kind === 'many');

export const pathTo = (column: Column, links: readonly Link[] = []): Path => ({ links, column, end: 'value' });

export function resolvePath(root: EntityMetadata, text: string, storage: MetadataStorage, linked = NO_LINKS): Path {
  const links: Link[] = [];
  let meta = root;
  let embedding: EntityProperty[] = [];
  const segments = text.split('.');

  for (const [position, segment] of segments.entries()) {
    const prop = propertyOf(meta, embedding.at(-1), segment, linked);
    const declared = linked(meta).get(segment);
    if (declared?.relation === prop) {
      links.push(...declared.links);
      meta = prop.targetMeta as EntityMetadata;
      continue;
    }
    const declaring = meta;
    while (isInherited(meta, embedding[0] ?? prop)) {
      links.push(...remembered(LINKS, meta, () => superclassLink(meta)));
      meta = meta.tptParent as EntityMetadata;
    }
    if (prop.kind === ReferenceKind.EMBEDDED && !prop.array) embedding.push(prop);
    else if (prop.kind === ReferenceKind.SCALAR || prop.kind === ReferenceKind.EMBEDDED) {
      if (position < segments.length - 1) throw new PathProblem(`goes on after '${segment}', which is no relation`);
      return pathTo(scalarColumn(meta, prop, embedding), links);
    } else {
      if (embedding.some((outer) => outer.object)) throw unsupported(prop, 'is inside JSON');
      if (prop.polymorphTargets?.length) throw unsupported(prop, 'is polymorphic');
      links.push(...remembered(LINKS, prop, () => linksOf(prop, declaring, storage)));
      meta = prop.targetMeta as EntityMetadata;
      embedding = [];
    }
  }
  if (embedding.length > 0) throw new PathProblem('ends in an embeddable; name one of its properties');
  const keys = primaryColumns(meta);
  const key = keys[0] as Column;
  // If the custom type of the primary key converts in SQL, the column is read through that SQL like any other value.
  const column = keys.length === 1 && key.prop.hasConvertToJSValueSQL ? { ...key, name: undefined } : key;
  return { links, column, end: keys.length > 1 ? 'composite relation' : 'relation' };
}

const primaryNames = (meta: EntityMetadata): string[] => meta.getPrimaryProps().flatMap((prop) => prop.fieldNames);

/** The names of the primary key's columns. Two of its properties may share a column. */
export const keyNames = (meta: EntityMetadata): string[] => [...new Set(primaryNames(meta))];

export const primaryColumns = (meta: EntityMetadata): Column[] =>
  keyNames(meta).map((name) => ({ ...columnNamed(meta, name), nullable: false }));

export function columnNamed(meta: EntityMetadata, name: string): Column {
  const candidates = meta.props.filter((prop) => prop.fieldNames?.includes(name) && prop.persist !== false);
  const own = candidates.find((prop) => prop.kind === ReferenceKind.SCALAR) ?? (candidates[0] as EntityProperty);
  const referenced = own.kind !== ReferenceKind.SCALAR && own.referencedColumnNames?.[own.fieldNames.indexOf(name)];
  const prop = referenced && own.targetMeta ? columnNamed(own.targetMeta, referenced).prop : own;
  return { meta, prop, name, nullable: Boolean(own.nullable) };
}

export function propertyOf(
  meta: EntityMetadata,
  embedded: EntityProperty | undefined,
  name: string,
  linked = NO_LINKS,
): EntityProperty {
  const properties: Record<string, EntityProperty> = embedded?.embeddedProps ?? meta.properties;
  if (Object.hasOwn(properties, name)) return properties[name] as EntityProperty;
  const links = embedded ? NONE : linked(meta);
  const relation = links.get(name)?.relation;
  if (relation) return relation;
  const names = [
    ...Object.keys(properties).filter((known) => embedded || !properties[known]?.embedded),
    ...links.keys(),
  ];
  throw new PathProblem(`names '${name}', which ${embedded?.type ?? meta.className} lacks${advice(name, names)}`);
}

function scalarColumn(meta: EntityMetadata, prop: EntityProperty, embedding: readonly EntityProperty[]): Column {
  const isInJson = embedding.some((outer) => outer.object);
  if (prop.persist === false && !prop.formula && !isInJson) {
    const isAlias = meta.props.some(
      (other) => other.persist !== false && other.fieldNames?.[0] === prop.fieldNames?.[0],
    );
    if (!isAlias) throw new PathProblem('is not stored in the database; use a formula, or a function that gives SQL');
  }
  const isPlain = !prop.formula && !isInJson && !prop.hasConvertToJSValueSQL;
  const nullable = !isPlain || [prop, ...embedding].some((part) => part.nullable);
  const column = { meta, prop, name: isPlain ? prop.fieldNames[0] : undefined, nullable };
  if (!isInJson) return column;
  const parts = [...embedding.slice(embedding.findIndex((outer) => outer.object)), prop];
  return { ...column, storedAt: parts.map(({ fieldNames }) => fieldNames[0] as string) };
}

/** With a table per type, an inherited property is a column of the superclass's table. */
const isInherited = (meta: EntityMetadata, prop: EntityProperty): boolean =>
  Boolean(meta.tptParent) && !prop.primary && !meta.ownProps?.some((own) => own.name === prop.name);

function superclassLink(meta: EntityMetadata): Link[] {
  const keys = primaryNames(meta);
  return [{ target: meta.tptParent as EntityMetadata, from: keys, to: keys, kind: 'superclass', nullable: false }];
}

/** The links from a row of `owner` along one relation. For a polymorphic relation, `target` picks the entity. */
export function linksOf(
  relation: EntityProperty,
  owner: EntityMetadata,
  storage: MetadataStorage,
  target = relation.targetMeta as EntityMetadata,
): Link[] {
  const owning = relation.mappedBy ? (target.properties[relation.mappedBy] as EntityProperty) : relation;
  if (owning.formula) throw unsupported(relation, 'is a formula');

  if (relation.kind === ReferenceKind.MANY_TO_MANY) {
    const pivot = storage.get(relation.pivotEntity);
    const keyOf = (columns: string[], meta: EntityMetadata) =>
      relation.polymorphic
        ? primaryNames(meta)
        : (pivot.relations.find((side) => String(side.joinColumns) === String(columns))?.referencedColumnNames ?? []);
    const { joinColumns, inverseJoinColumns } = relation;
    const [from, to] = [keyOf(joinColumns, owner), keyOf(inverseJoinColumns, target)];
    const named = relation.polymorphTargets?.length || relation.mappedBy ? target : owner;
    const toPivot: Link = { target: pivot, from, to: joinColumns, kind: 'many', nullable: true };
    return [
      { ...toPivot, ...discriminatorOf(owning, named, storage) },
      { relation, target, from: inverseJoinColumns, to, kind: 'reference', nullable: false },
    ];
  }
  const { joinColumns, referencedColumnNames } = owning;
  if (owning === relation) {
    const nullable = Boolean(relation.nullable);
    return [{ relation, target, from: joinColumns, to: referencedColumnNames, kind: 'reference', nullable }];
  }
  const kind = relation.kind === ReferenceKind.ONE_TO_MANY ? 'many' : 'one';
  const isByOwnKey = owning.polymorphic && !owning.targetKey;
  const from = isByOwnKey ? primaryNames(owner) : referencedColumnNames;
  const link: Link = { relation, target, from, to: joinColumns, kind, nullable: true };
  // With a table per type, the foreign key may be in the table of a superclass.
  return [{ ...link, ...discriminatorOf(owning, owner, storage), ...keyTableOf(target, owning) }];
}

function keyTableOf(target: EntityMetadata, owning: EntityProperty): Pick<Link, 'keyTable'> {
  let keyTable = target;
  while (isInherited(keyTable, owning)) keyTable = keyTable.tptParent as EntityMetadata;
  return keyTable === target ? {} : { keyTable };
}

function discriminatorOf(owning: EntityProperty, meta: EntityMetadata, storage: MetadataStorage) {
  if (!owning.polymorphic) return {};
  const entries = Object.entries(owning.discriminatorMap ?? {});
  const [value = owning.discriminatorValue] =
    entries.find(([, entity]) => entity === meta.class) ??
    entries.find(([, entity]) => descends(meta, entity, storage)) ??
    [];
  return { discriminator: { column: owning.discriminatorColumn as string, value: String(value) } };
}

const unsupported = ({ name }: EntityProperty, reason: string) =>
  new PathProblem(`goes through '${name}', which ${reason}; write a function for it in place of the path`);
