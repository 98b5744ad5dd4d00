import type { Indexing } from '../../schema/dialect.js';
import { sql } from '../../schema/fragment.js';

export const indexing: Indexing = {
  // An integer primary key is the table itself, and so is not in the list of its indexes.
  list: (table, schema = 'main') => sql`
    select l.name, case when l.partial = 0 then 'tree' end as method, i.name as part, l."unique" as single, i.seqno as place
    from pragma_index_list(${table}, ${schema}) as l join pragma_index_info(l.name, ${schema}) as i
    union all
    select '', 'tree', name, 1, pk from pragma_table_info(${table}, ${schema}) where pk > 0
    order by 1, 5`,
  create({ name, table: [table, schema], columns, quote }) {
    const parts = columns.map((column) => quote(column.name));
    return `create index ${quote(schema ? `${schema}.${name}` : name)} on ${quote(table)} (${parts.join(', ')})`;
  },
  endsInKey: (key) => key.length === 1 && key[0]?.name === 'integer',
  holdsWhole: () => true,
  isUnbounded: () => false,
  takesTrigrams: () => false,
};
