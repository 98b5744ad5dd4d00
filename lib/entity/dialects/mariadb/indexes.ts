import type { ColumnType } from '../../columns/column-types.js';
import { type Sql, sql } from '../../expressions/fragment.js';
import type { Indexing } from '../dialect.js';

/** An index entry has at most 3,072 bytes, and a character takes up to four. A longer value is indexed by its start. */
const indexesWhole = ({ name, storedKind, size = 0 }: ColumnType) =>
  !/text$|blob$|^long/.test(name) && ((storedKind !== 'text' && storedKind !== 'binary') || size <= 600);

/** `isUsed` tests that an index is not hidden from the planner. MariaDB and MySQL have different columns for that. */
export const indexing = (isUsed: Sql, takesExpressions = false): Indexing => ({
  list: (table, schema) => sql`
    select index_name as name, column_name as part, non_unique = 0 as single,
      ${takesExpressions ? sql`expression` : null} as expression,
      case when sub_part is null then if(collation = 'D', 'desc', 'asc') end as direction,
      case when index_type = 'BTREE' and ${isUsed} then 'tree' end as method
    from information_schema.statistics
    where table_schema = coalesce(${schema ?? null}, database()) and table_name = ${table}
    order by index_name, seq_in_index`,
  create({ name, table: [table, schema], columns, quote }) {
    const parts = columns.map(({ name: column, type, expression }) =>
      expression ? `(${expression})` : quote(column) + (indexesWhole(type) ? '' : '(191)'),
    );
    return `create index ${quote(name)} on ${quote(schema ? `${schema}.${table}` : table)} (${parts.join(', ')})`;
  },
  endsInKey: () => true,
  indexesWhole,
  isUnbounded: () => false,
  takesExpressions,
  takesTrigrams: () => false,
});
