// Turns each `link(…)` of a class into a relation that paths can follow. The ORM's metadata stays untouched.
import { type EntityMetadata, type EntityProperty, type MetadataStorage, ReferenceKind } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import { remembered } from '../../core/memo.js';
import { columnTypeOf } from '../columns/column-types.js';
import type { DeclaredLink } from '../declarations/links.js';
import { declaredPath } from './catalog.js';
import { knownEntity } from './entities.js';
import { descends } from './hierarchy.js';
import { columnNamed, keyNames, type Link, type LinkedRelation, type LinksOf, NO_LINKS, resolvePath } from './paths.js';

/** The columns that one side of a link matches. */
interface End {
  readonly columns: readonly string[];
  /** With a table per type, the steps to the table of the superclass that has the columns. */
  readonly upwards: readonly Link[];
  /** Set if the columns are the foreign key of one of the ORM's relations. */
  readonly reference?: Link | undefined;
}

/**
 * Equal declarations give the same objects, in whichever class or sifter they stand. Filters of composed classes then
 * test the same related row, as they do along a relation.
 */
const RESOLVED = new WeakMap<EntityMetadata, WeakMap<EntityMetadata, Map<string, LinkedRelation>>>();

/** Checks all links at once. A later link replaces an earlier link of the same entity and name. */
export function resolveLinks(declared: readonly DeclaredLink[], storage: MetadataStorage): LinksOf {
  const byEntity = new Map<unknown, Map<string, LinkedRelation>>();
  const entities = [...storage.getAll().values()].filter(({ embeddable }) => !embeddable);
  for (const link of declared) {
    const { entity, name, owner, from, to, many } = link;
    const owners = entities.filter((meta) => descends(meta, entity, storage));
    // An entity class that this ORM lacks is harmless, since a base class may serve several ORMs.
    if (owners.length === 0 && typeof entity === 'string') {
      throw new DeclarationError(owner, `it links '${entity}', which is no entity of this ORM; pass the class`);
    }
    for (const meta of owners) {
      const target = targetOf(link, storage);
      const byTarget = remembered(RESOLVED, meta, () => new WeakMap());
      const known = remembered(byTarget, target, () => new Map());
      const key = JSON.stringify([name, from, to, many]);
      const resolved = remembered(known, key, () => resolveLink(link, meta, target, storage));
      remembered(byEntity, meta.class, () => new Map()).set(name, resolved);
    }
  }
  return (meta) => byEntity.get(meta.class) ?? NO_LINKS(meta);
}

function targetOf({ target, name, owner }: DeclaredLink, storage: MetadataStorage): EntityMetadata {
  const meta = knownEntity(target, storage);
  if (meta && !meta.virtual && meta.primaryKeys.length > 0) return meta;
  const problem = meta
    ? `${meta.className}, which has no table or no primary key; link to an entity that has both`
    : `an entity that is unknown to this ORM; add it to the ORM's 'entities'`;
  throw new DeclarationError(owner, `the link '${name}' leads to ${problem}`);
}

function resolveLink(
  { name, owner, many, ...declared }: DeclaredLink,
  meta: EntityMetadata,
  target: EntityMetadata,
  storage: MetadataStorage,
): LinkedRelation {
  const refuse = (problem: string): never => {
    throw new DeclarationError(owner, `the link '${name}' of ${meta.className} ${problem}`);
  };
  const endOf = (entity: EntityMetadata, texts: readonly string[]): End => {
    const parts = texts.map((text) => {
      const part = declaredPath(text, `${owner} (the link '${name}')`, () => storedAt(entity, text, storage));
      return part ?? refuse(`matches '${text}', which is no column of ${entity.className}; name a stored property`);
    });
    const [{ upwards, reference }] = parts as [End];
    if (parts.some((part) => part.upwards.length !== upwards.length)) {
      refuse(`matches columns in several tables of ${entity.className}; name properties of one class`);
    }
    const columns = parts.flatMap((part) => part.columns);
    return { columns, upwards, reference: parts.length === 1 ? reference : undefined };
  };
  const given = { from: declared.from && endOf(meta, declared.from), to: declared.to && endOf(target, declared.to) };
  /** The relation that the link is the missing inverse side of. Its foreign key need not refer to the primary key. */
  const back = given.to?.reference;
  const inverse = !given.from && back && descends(meta, back.target.class, storage) ? back : undefined;
  const from = given.from ?? { columns: inverse?.to ?? keyNames(meta), upwards: [] };
  const to = given.to ?? { columns: keyNames(target), upwards: [] };

  if (Object.hasOwn(meta.properties, name)) refuse('is named like a property; rename the link');
  if (from.columns.length !== to.columns.length) {
    refuse(`matches (${from.columns}) with (${to.columns}); list as many properties in 'from' as in 'to'`);
  }
  for (const [at, column] of from.columns.entries()) {
    const [own, other] = [columnNamed(meta, column).prop, columnNamed(target, to.columns[at] as string).prop];
    const pair = `${column} (${own.columnTypes[0]}) with ${to.columns[at]} (${other.columnTypes[0]})`;
    if (!areComparable(own, other)) refuse(`cannot compare ${pair}; give both columns the same type`);
    if (collationsClash(own, other)) refuse(`cannot compare ${pair}; give both columns the same collation`);
  }
  if (!many && !isUnique(target, to.columns)) {
    refuse(`may find several rows of ${target.className}; declare (${declared.to}) unique, or add many: true`);
  }

  const isFromKey = keyNames(meta).every((column) => from.columns.includes(column));
  const kind = many ? 'many' : inverse || (isFromKey && given.to) ? 'one' : 'reference';
  const relation = {
    name,
    kind: { many: ReferenceKind.ONE_TO_MANY, one: ReferenceKind.ONE_TO_ONE, reference: ReferenceKind.MANY_TO_ONE }[
      kind
    ],
    type: target.className,
    targetMeta: target,
    nullable: true,
    mappedBy: inverse?.relation?.name,
  } as EntityProperty;
  const keyTable = to.upwards.at(-1)?.target;
  const link: Link = {
    relation,
    target,
    from: from.columns,
    to: to.columns,
    kind,
    nullable: true,
    isDeclared: true,
    isShared: many && !isUnique(meta, from.columns),
    ...(keyTable && { keyTable }),
  };
  return { relation, links: [...from.upwards, link], table: from.upwards.at(-1)?.target ?? meta };
}

/** The columns of a value or of a foreign key. `undefined` if the entity's tables do not store the path as columns. */
function storedAt(meta: EntityMetadata, text: string, storage: MetadataStorage): End | undefined {
  const { links, column, end } = resolvePath(meta, text, storage);
  const upwards = end === 'value' ? links : links.slice(0, -1);
  if (upwards.some(({ kind }) => kind !== 'superclass')) return undefined;
  const reference = end === 'value' ? undefined : links.at(-1);
  if (reference) return reference.kind === 'reference' ? { columns: reference.from, upwards, reference } : undefined;
  return column.prop.formula || column.storedAt ? undefined : { columns: column.prop.fieldNames, upwards };
}

/** PostgreSQL refuses to compare a uuid with text, and MySQL finds the number 7 in the text `'7th'`. */
function areComparable(one: EntityProperty, other: EntityProperty): boolean {
  const [family, otherFamily] = [one, other].map((prop) => {
    const { storedKind, name, members, scale } = columnTypeOf(prop);
    if (members || storedKind === 'json' || storedKind === 'other') return undefined;
    if (storedKind === 'enum') return 'text';
    return storedKind === 'unknown' ? name : storedKind === 'decimal' && !scale ? 'integer' : storedKind;
  });
  return family !== undefined && family === otherFamily;
}

/**
 * The servers refuse to choose between two collations, unless MySQL can take a binary one. SQLite takes the collation of
 * the left column, so a count and a page, whose subqueries differ in shape, would find different rows.
 */
function collationsClash(one: EntityProperty, other: EntityProperty): boolean {
  const names = [one, other].map((prop) => columnTypeOf(prop).collation);
  if (names[0] === names[1]) return false;
  return names.includes('nocase') || names.includes('rtrim') || names.every((name) => name && !name.endsWith('_bin'));
}

/** Whether the metadata says that no two rows have the same values in these columns. */
function isUnique(meta: EntityMetadata, columns: readonly string[]): boolean {
  const columnsOf = (name: string) => (meta.properties[name] ?? meta.root.properties[name])?.fieldNames ?? [name];
  const keys = [
    keyNames(meta),
    ...meta.props.filter(({ unique, fieldNames }) => unique && fieldNames).map(({ fieldNames }) => fieldNames),
    // A partial index allows repeats among the rows that it leaves out.
    ...meta.uniques
      .filter((index) => !index.expression && !Reflect.get(index, 'where'))
      .map(({ properties = [] }) => [properties as string | string[]].flat().flatMap(columnsOf)),
  ];
  if (keys.some((key) => key.length > 0 && key.every((column) => columns.includes(column)))) return true;
  const parent = meta.tptParent ?? meta.root;
  return parent.class !== meta.class && isUnique(parent, columns);
}
