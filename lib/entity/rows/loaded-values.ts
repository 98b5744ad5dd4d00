// An `onLoad` hook may decrypt or redact a value. A sparse row then takes that value from the loaded entity.
import type { EntityMetadata, EntityProperty, SqlEntityManager } from '@mikro-orm/sql';
import { announceLoaded } from '../../builder/orm-entities.js';
import { remembered } from '../../core/memo.js';
import { relationsOf } from '../model/collections.js';
import { keyNames, type Link } from '../model/paths.js';
import { hasColumns, isReference, pathOfProperty } from '../model/relations.js';
import { isNeverLoaded } from '../model/serialisation.js';
import type { Row } from '../running/runner.js';
import { hasLoadHooks, scratchOf } from './entities.js';
import { includeTree } from './include-tree.js';
import { IncludeLoader } from './includes.js';
import { joiningColumn, type Selection } from './layout.js';
import { plainValue } from './plain.js';
import { RelatedEntities } from './related-entities.js';
import type { RelatedReader } from './related-reader.js';

/** An entity with hooks that a row of the statement leads to. */
interface Hooked {
  readonly meta: EntityMetadata;
  readonly isListed: boolean;
  /** The names under which the row has the entity's primary key. */
  readonly keys: readonly string[];
  readonly lazy: Set<string>;
  /** The columns that take the value of a property. */
  readonly values: Use[];
  /** The columns that lie beyond a to-one relation. They become NULL if a hook has emptied that relation. */
  readonly beyond: Use[];
}

interface Use {
  readonly column: string;
  readonly prop: EntityProperty;
  /** The path from the entity to the property, through any embeddables. */
  readonly names: readonly string[];
}

export const fieldColumn = (position: number): string => `_field${position}`;

/** The values of one statement that come from entities. It adds the primary keys of those entities to `selection`. */
export class LoadedValues {
  /** The positions of the columns that get an entity's value, which needs no further conversion. */
  readonly positions = new Set<number>();
  readonly #hooked = new Map<string, Hooked>();

  constructor(
    private readonly selection: Selection,
    private readonly em: SqlEntityManager,
  ) {
    for (const [at, { links, column }] of [...selection.paths].entries()) {
      const use = (prop: EntityProperty, { meta }: Hooked): Use => ({
        column: fieldColumn(at),
        prop,
        names: pathOfProperty(prop, meta).split('.'),
      });
      for (const [step, link] of links.entries()) {
        for (const prop of holdersOf(link, links[step - 1]?.target ?? selection.meta)) {
          const owner = this.#hookedAt(links.slice(0, step));
          if (owner && prop.name in owner.meta.properties) owner.beyond.push(use(prop, owner));
        }
      }
      const prop = selection.embeddables.get(at) ?? column.prop;
      const isOwn = prop !== column.prop || (!column.computed && !prop.primary && !selection.joining.has(at));
      const owner = isOwn && !isNeverLoaded(prop) && this.#hookedAt(links);
      if (!owner) continue;
      const value = use(prop, owner);
      owner.values.push(value);
      for (const name of [value.names[0] as string, prop.name]) {
        if (owner.meta.properties[name]?.lazy) owner.lazy.add(name);
      }
      this.positions.add(at);
    }
  }

  get isNeeded(): boolean {
    return this.#hooked.size > 0;
  }

  /** Loads the entities as `em.find` does, with their eager relations, and writes their values into the rows. */
  async putInto(rows: readonly Row[], reader: RelatedReader): Promise<void> {
    const em = scratchOf(this.em);
    const related = new RelatedEntities(em, reader);
    const loaded: [Hooked, Map<Row, object>][] = [];
    for (const hooked of this.#hooked.values()) {
      loaded.push([hooked, await related.ofRows(rows, hooked.keys, hooked.meta, hooked)]);
    }
    for (const [{ meta }, entities] of loaded) {
      const eager = includeTree({ clients: [], servers: [] }, [], meta, em.getMetadata(), {});
      if (eager.size > 0) await new IncludeLoader(em, related).load([...new Set(entities.values())], eager);
    }
    await announceLoaded(em);

    // A row that has been deleted since the first statement has no entity. Its stored values must not be sent.
    for (const [{ values }, entities] of loaded) {
      for (const row of rows) {
        for (const { column, prop, names } of values) {
          row[column] = plainValue(valueAt(entities.get(row), names), prop, []) ?? null;
        }
      }
    }
    for (const [{ beyond }, entities] of loaded) {
      for (const row of rows) {
        for (const { column, prop, names } of beyond) {
          const value = valueAt(entities.get(row), names);
          if (value === null || (value === undefined && isReference(prop) && !prop.lazy)) row[column] = null;
        }
      }
    }
  }

  /** `links` may end in links to the tables of superclasses. */
  #hookedAt(links: readonly Link[]): Hooked | undefined {
    const toEntity = links.slice(0, links.findLastIndex(({ relation }) => relation) + 1);
    const meta = toEntity.at(-1)?.target ?? this.selection.meta;
    // The hook of an entity may change the entities that are loaded with it.
    const isBroughtAlong = toEntity.at(-1)?.relation?.eager && this.#hookedAt(toEntity.slice(0, -1));
    if (meta.virtual || !(isBroughtAlong || hasLoadHooks(meta, this.em))) return undefined;
    return remembered(this.#hooked, relationsOf(toEntity), () => ({
      meta,
      isListed: this.selection.depth + toEntity.length === 0,
      keys: keyNames(meta).map((name) => fieldColumn(joiningColumn(this.selection, toEntity, name))),
      lazy: new Set(),
      values: [],
      beyond: [],
    }));
  }
}

/** The properties that a hook can empty to cut a link. A declared link is no property, but its columns are. */
function holdersOf({ relation, isDeclared, kind, from }: Link, owner: EntityMetadata): EntityProperty[] {
  const holds = (prop: EntityProperty) =>
    kind === 'reference' && hasColumns(prop) && prop.fieldNames.some((name) => from.includes(name));
  const holders = isDeclared ? owner.props.filter(holds) : relation ? [relation] : [];
  return holders.filter(({ primary }) => !primary);
}

const valueAt = (entity: object | undefined, names: readonly string[]): unknown =>
  names.reduce<unknown>((owner, name) => (owner ? Reflect.get(owner, name) : owner), entity);
