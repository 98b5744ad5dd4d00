import type { EntityMetadata } from '@mikro-orm/sql';
import sortBy from 'lodash/sortBy.js';
import type { Method } from '../call.js';
import { isSameEntity, subclassesOf } from '../model/hierarchy.js';
import { isReference } from '../model/relations.js';
import { deleteOf, lockedRows, lockKeys } from '../sql/statements/change.js';
import { BULK_OPTIONS, type Bulk, type BulkOptions, openBulk, tablesOf } from './bulk.js';
import { lockedKeys } from './bulk-locks.js';

export const DELETE_ALL: Method<BulkOptions, Promise<number>> = {
  name: 'deleteAll',
  options: BULK_OPTIONS,
  action: 'delete',
  async run(call) {
    const bulk = await openBulk(call, 'deleteAll');
    const { source, rows, change } = bulk;
    const { meta, storage } = source.catalog;
    // With a table per type, the first delete would change what the conditions find.
    if (meta.root.inheritanceType === 'tpt')
      return deleteByKeys(bulk, [...subclassesOf(meta, storage), ...tablesOf(meta)]);
    if (bulk.needsKeys) return deleteByKeys(bulk, [meta]);
    const cascades = cascadesToItself(meta, call.participant.em.config.get('schemaGenerator').defaultDeleteRule);
    return change(async (runner) => {
      // Some databases do not count a row that a cascade has already deleted, so the rows are counted first.
      const locked = cascades ? await runner.run(() => lockKeys(rows, source)) : [];
      return Math.max(locked.length, await runner.change(deleteOf(rows, source)));
    }, !cascades);
  },
};

function deleteByKeys({ source, rows, change }: Bulk, tables: readonly EntityMetadata[]): Promise<number> {
  const subclassesFirst = sortBy(tables, (one) => -tablesOf(one).length);
  return change(async (runner) => {
    const locked = await lockedKeys(rows, tables, source, runner);
    for (const table of subclassesFirst) {
      for (const some of lockedRows(locked, table, source)) await runner.change(deleteOf(some, source));
    }
    return locked.length;
  }, false);
}

/** Whether deleting a row may delete other rows of its table, as deleting a comment deletes its replies. */
function cascadesToItself(meta: EntityMetadata, defaultRule: string | undefined): boolean {
  const parents = new Set<EntityMetadata>();
  const addParentsOf = ({ relations }: EntityMetadata) => {
    for (const relation of relations) {
      const isCascade = isReference(relation) && (relation.deleteRule ?? defaultRule) === 'cascade';
      if (isCascade && relation.targetMeta) parents.add(relation.targetMeta.root);
    }
  };
  addParentsOf(meta.root);
  for (const parent of parents) addParentsOf(parent);
  return [...parents].some((parent) => isSameEntity(parent, meta.root));
}
