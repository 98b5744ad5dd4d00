import type { ColumnType } from '../../schema/column-types.js';
import type { Indexing } from '../../schema/dialect.js';
import { sql } from '../../schema/fragment.js';

const METHODS = { tree: '', equality: ' using hash', members: ' using gin', trigrams: ' using gin' };

/** An entry of a B-tree has 2,704 bytes at most, and a character up to four. */
const isUnbounded = ({ kind, holds, size = Infinity }: ColumnType) =>
  (kind === 'text' || kind === 'binary') && (holds === 'text' || holds === 'binary') && size > 600;

export const indexing: Indexing = {
  list: (table, schema) => sql`
    select c.relname as name, a.attname as part, i.indisunique as single,
      case
        when i.indpred is not null or not i.indisvalid then null
        when exists (select from pg_opclass o where o.oid = any (i.indclass) and o.opcname like '%trgm_ops') then 'trigrams'
        when m.amname = 'btree' then 'tree'
        when m.amname = 'hash' then 'equality'
        when m.amname = 'gin' then 'members'
      end as method
    from pg_index i
    join pg_class c on c.oid = i.indexrelid
    join pg_am m on m.oid = c.relam
    cross join unnest(i.indkey) with ordinality as k (number, place)
    left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = k.number
    where i.indrelid = to_regclass(concat_ws('.', quote_ident(${schema ?? null}), quote_ident(${table})))
      and k.place <= i.indnkeyatts
    order by c.relname, k.place`,
  create({ name, table: [table, schema], method, columns, extensionSchema, quote }) {
    const home = extensionSchema && extensionSchema !== 'public' ? `${quote(extensionSchema)}.` : '';
    const parts = columns.map((column) => quote(column.name) + (method === 'trigrams' ? ` ${home}gin_trgm_ops` : ''));
    const on = quote(schema ? `${schema}.${table}` : table);
    return `create index ${quote(name)} on ${on}${METHODS[method]} (${parts.join(', ')})`;
  },
  endsInKey: () => false,
  holdsWhole: () => true,
  isUnbounded,
  // Any other type is cast for the match, which an index on the column does not serve.
  takesTrigrams: ({ name, isArray }) => !isArray && ['text', 'varchar', 'character varying'].includes(name),
  trigrams: {
    find: sql`
      select (select nspname from pg_extension e join pg_namespace n on n.oid = e.extnamespace where extname = name) as home
      from pg_available_extensions where name = 'pg_trgm'`,
    install: 'create extension if not exists pg_trgm',
  },
};
