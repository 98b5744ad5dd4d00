import type { SqlEntityManager } from '@mikro-orm/sql';
import uniqBy from 'lodash/uniqBy.js';
import { announceLoaded, entityMaker, joinedEntityMaker } from '../../builder/orm-entities.js';
import { flatMap } from '../../core/flat-map.js';
import type { Row, Runner } from '../running/runner.js';
import { lazyPropertiesOf } from '../sql/entity-columns.js';
import { isStar } from '../sql/listed.js';
import type { Slice, Source } from '../sql/source.js';
import { selectRows } from '../sql/statements/select.js';
import { inverseKeys } from '../visibility/references.js';
import { entitiesOf, scratchOf } from './entities.js';
import { type IncludeTree, pathsOf } from './include-tree.js';
import { IncludeLoader } from './includes.js';
import { withLinearJson } from './page-json.js';
import { plainFromEntity, plainLevelOf } from './plain.js';
import { RelatedEntities } from './related-entities.js';
import { RelatedReader, type RowBudget } from './related-reader.js';
import { checkRepeats } from './sent-rows.js';

/** Fetches the rows of a scope, and makes items of those that a page keeps. */
export interface ItemReader {
  fetch(slice: Slice): Promise<Row[]>;
  toItems(rows: Row[]): Promise<object[]>;
  /** Whether a stream may call `toItems` again with fewer rows, after the rows have had too many related rows. */
  readonly maySplit?: boolean;
}

export interface ItemLoading {
  readonly includes: IncludeTree;
  readonly budget: RowBudget;
  readonly plain: boolean;
  /** Whether entities stay out of the caller's identity map, as those of a stream do. */
  readonly isPassing: boolean;
}

/** A joined collection repeats a row for each of its items. */
export function eachOnce(rows: Row[], source: Source, keys: readonly string[]): Row[] {
  if (!source.traits.repeatsRows || source.traits.isGrouped || keys.length === 0) return rows;
  return uniqBy(rows, (row) => JSON.stringify(keys.map((key) => row[key])));
}

/** Reads entities, or plain objects with the same values. */
export function entityReader(source: Source, runner: Runner, em: SqlEntityManager, loading: ItemLoading): ItemReader {
  const { catalog, meta, schema, scope } = source;
  const { populate, selection: fields } = source.traits;
  const joined = populate.length > 0 ? joinedPaths(populate) : [];
  const isWhole = fields.some((field) => isStar(field, source)) && !source.traits.isGrouped && !meta.virtual;
  // With a table per type the ORM chooses the columns, and takes the lazy ones too.
  const isAskedFor = (name: string) => fields.includes(name) || fields.includes(`${source.alias}.${name}`);
  const unwanted =
    meta.root.inheritanceType === 'tpt' ? lazyPropertiesOf(catalog).filter(({ name }) => !isAskedFor(name)) : [];

  return {
    async fetch(slice) {
      let additions: ReturnType<typeof inverseKeys> = [];
      const write = () => {
        const tables = source.newTables();
        if (isWhole) additions = inverseKeys(catalog, source.alias, tables, joined);
        const also = [...(slice.also ?? []), ...flatMap(additions, ({ columns }) => columns)];
        return selectRows(source, tables, { ...slice, also });
      };
      const rows = eachOnce(await runner.run(write, meta), source, meta.primaryKeys);
      for (const addition of additions) for (const row of rows) addition.apply(row);
      for (const { name } of unwanted) for (const row of rows) delete row[name];
      return rows;
    },

    async toItems(rows) {
      const { includes, budget, plain, isPassing } = loading;
      const reader = new RelatedReader(source, runner, budget);
      // A scope that selects only some columns may lack the foreign keys of an include.
      const mayBeDirect = plain && populate.length === 0 && (isWhole || includes.size === 0);
      const level = mayBeDirect && plainLevelOf(catalog, includes, em, reader);
      if (level) {
        if (level.relations.length > 0) await reader.follow(rows, level);
        return rows.map(level.toItem);
      }

      const manager = plain || isPassing || em.config.get('disableIdentityMap') ? scratchOf(em) : em;
      const make =
        scope && populate.length > 0 ? joinedEntityMaker(scope.clone(), manager) : entityMaker(meta, manager, schema);
      const entities = entitiesOf(rows, meta, make, em);
      if (includes.size > 0) {
        await new IncludeLoader(manager, new RelatedEntities(manager, reader)).load(entities, includes);
        checkRepeats(entities, includes, budget);
      }
      await announceLoaded(manager);
      if (!plain) return withLinearJson(entities);
      const paths = [...pathsOf(includes), ...joined];
      return entities.map((entity) => plainFromEntity(entity, paths));
    },
  };
}

function joinedPaths(hints: readonly unknown[]): string[] {
  return (hints as { field: string; children?: unknown[] }[])
    .filter(({ field }) => !field.includes(':'))
    .flatMap(({ field, children = [] }) => [field, ...joinedPaths(children).map((path) => `${field}.${path}`)]);
}
