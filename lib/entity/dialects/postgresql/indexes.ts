import type { ColumnType } from '../../columns/column-types.js';
import { sql } from '../../expressions/fragment.js';
import type { Indexing } from '../dialect.js';
import { unaccented } from './text.js';

const METHODS = {
  tree: '',
  equality: ' using hash',
  members: ' using gin',
  trigrams: ' using gin',
  words: ' using gin',
};

/** An entry of a B-tree has at most 2,704 bytes, and a character takes up to four. */
const isUnbounded = ({ kind, storedKind, size = Infinity }: ColumnType) =>
  (kind === 'text' || kind === 'binary') && (storedKind === 'text' || storedKind === 'binary') && size > 600;

export const indexing: Indexing = {
  // The option 0 is `asc nulls last`, and 3 is its reverse.
  list: (table, schema) => sql`
    select c.relname as name, i.indisunique as single,
      case when k.collated in (0, a.attcollation) or m.amname <> 'btree' and k.collated = 100 then a.attname end as part,
      case when k.number = 0 then pg_get_indexdef(i.indexrelid, cast(k.place as integer), false) end as expression,
      case when not o.opcdefault then null when k.option = 0 then 'asc' when k.option = 3 then 'desc' end as direction,
      case
        when i.indpred is not null or not i.indisvalid then null
        when exists (select from pg_opclass t where t.oid = any (i.indclass) and t.opcname like '%trgm_ops') then 'trigrams'
        when m.amname = 'gin' and o.opcname = 'tsvector_ops' then 'words'
        when m.amname = 'btree' then 'tree'
        when m.amname = 'hash' then 'equality'
        when m.amname = 'gin' then 'members'
      end as method
    from pg_index i
    join pg_class c on c.oid = i.indexrelid
    join pg_am m on m.oid = c.relam
    cross join unnest(i.indkey, i.indcollation, i.indclass, i.indoption) with ordinality as k (number, collated, class, option, place)
    left join pg_opclass o on o.oid = k.class
    left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = k.number
    where i.indrelid = to_regclass(concat_ws('.', quote_ident(${schema ?? null}), quote_ident(${table})))
      and k.place <= i.indnkeyatts
    order by c.relname, k.place`,
  takenNames: (schema) => sql`
    select relname as name from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where nspname = coalesce(${schema ?? null}, current_schema())`,
  create({ name, table: [table, schema], method, columns, expression, extensionSchema, quote }) {
    const home = extensionSchema && extensionSchema !== 'public' ? `${quote(extensionSchema)}.` : '';
    const values = expression ? [expression] : columns.map((column) => column.expression ?? quote(column.name));
    const parts = values.map((value) => value + (method === 'trigrams' ? ` ${home}gin_trgm_ops` : ''));
    const on = quote(schema ? `${schema}.${table}` : table);
    return `create index ${quote(name)} on ${on}${METHODS[method]} (${parts.join(', ')})`;
  },
  endsInKey: () => false,
  indexesWhole: () => true,
  isUnbounded,
  takesExpressions: true,
  // Any other type is cast for the match, which an index on the column does not serve.
  takesTrigrams: ({ name, isArray }) => !isArray && ['text', 'varchar', 'character varying'].includes(name),
  unaccented,
  trigrams: {
    find: sql`
      select (select nspname from pg_extension e join pg_namespace n on n.oid = e.extnamespace where extname = name) as home
      from pg_available_extensions where name = 'pg_trgm'`,
    install: 'create extension if not exists pg_trgm',
  },
};
