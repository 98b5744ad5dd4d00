import { sql, verbatim } from '../../expressions/fragment.js';
import type { Indexing } from '../dialect.js';

const catalogOf = (schema: string) => verbatim(`"${schema.replaceAll('"', '""')}".sqlite_master`);

export const indexing: Indexing = {
  // An integer primary key is the table's row id, so the list of indexes lacks it. No pragma gives a column's
  // collation. An index can have a different collation only if its own definition contains `collate`.
  list: (table, schema = 'main') => sql`
    select l.name, case when l.partial = 0 then 'tree' end as method, l."unique" as single, i.seqno as place,
      case when ifnull(x.sql, '') not like '%collate%' or i.coll = 'BINARY'
        and (t.sql not like '%collate%' or replace(lower(x.sql), 'collate nocase', '') not like '%collate%')
        then i.name end as part,
      case when x.sql like '%collate%' and i.coll like 'nocase' then i.name || ' collate nocase' end as expression,
      case when i."desc" then 'desc' else 'asc' end as direction
    from pragma_index_list(${table}, ${schema}) as l join pragma_index_xinfo(l.name, ${schema}) as i on i.key
    left join ${catalogOf(schema)} as x on x.name = l.name
    left join ${catalogOf(schema)} as t on t.name = x.tbl_name
    union all
    select '', 'tree', 1, pk, name, null, 'asc' from pragma_table_info(${table}, ${schema}) where pk > 0
    order by 1, 4`,
  takenNames: (schema = 'main') => sql`select name from ${catalogOf(schema)}`,
  create({ name, table: [table, schema], columns, quote }) {
    const parts = columns.map((column) => column.expression ?? quote(column.name));
    return `create index ${quote(schema ? `${schema}.${name}` : name)} on ${quote(table)} (${parts.join(', ')})`;
  },
  endsInKey: (key) => key.length === 1 && key[0]?.name === 'integer',
  indexesWhole: () => true,
  isUnbounded: () => false,
  takesExpressions: true,
  takesTrigrams: () => false,
};
