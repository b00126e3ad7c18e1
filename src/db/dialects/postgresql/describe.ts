import type { Database } from "../../database.js";
import type { ColumnDefinition, ForeignKey, Schema, TableDefinition, ViewDefinition } from "../../table.js";
import { withUniqueColumns } from "../schema-editor.js";
import { parseLiteral } from "../sql-text.js";
import { kindOf, lengthOf } from "./dialect.js";

interface ColumnInfo {
  name: string;
  type: number;
  modifier: number;
  notNull: boolean;
  identity: boolean;
  fallback: string | null;
  derived: boolean;
}

interface Relation {
  name: string;
  view: string | null;
  columns: ColumnInfo[] | null;
  indexes: { columns: string[]; unique: boolean; primary: boolean }[] | null;
  keys: { columns: string[]; table: string; references: string[]; action: string }[] | null;
}

const namesOf = (table: string, numbers: string): string => `(
  select json_agg(a.attname order by k.at) from unnest(${numbers}) with ordinality k(number, at)
  join pg_attribute a on a.attrelid = ${table} and a.attnum = k.number)`;

const relations = `
select json_build_object(
  'name', c.relname,
  'view', case when c.relkind = 'v' then pg_get_viewdef(c.oid) end,
  'columns', (
    select json_agg(json_build_object(
      'name', a.attname, 'type', coalesce(nullif(t.typbasetype, 0), t.oid)::int8, 'modifier', a.atttypmod,
      'notNull', a.attnotnull, 'identity', a.attidentity <> '', 'derived', a.attgenerated <> '',
      'fallback', pg_get_expr(d.adbin, d.adrelid)) order by a.attnum)
    from pg_attribute a join pg_type t on t.oid = a.atttypid
    left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
    where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped),
  'indexes', (
    select json_agg(json_build_object(
      'columns', ${namesOf("c.oid", "(i.indkey::int2[])[0:i.indnkeyatts - 1]")},
      'unique', i.indisunique, 'primary', i.indisprimary) order by i.indexrelid)
    from pg_index i where i.indrelid = c.oid and i.indisvalid and i.indpred is null and i.indexprs is null),
  'keys', (
    select json_agg(json_build_object(
      'columns', ${namesOf("c.oid", "f.conkey")}, 'references', ${namesOf("f.confrelid", "f.confkey")},
      'table', (select relname from pg_class where oid = f.confrelid), 'action', f.confdeltype) order by f.oid)
    from pg_constraint f where f.conrelid = c.oid and f.contype = 'f' and f.conparentid = 0))
from pg_class c
where c.relnamespace = (select oid from pg_namespace where nspname = current_schema())
  and c.relkind in ('r', 'p', 'v', 'm', 'f')`;

const deleteActions: Record<string, ForeignKey["onDelete"]> = { c: "cascade", n: "set null", r: "restrict" };

/** The current schema, or only one table of it. */
export async function describePostgresql(database: Database, only?: string): Promise<Schema> {
  const found = await (only === undefined
    ? database.values<[string]>(`${relations} order by c.relname`)
    : database.values<[string]>(`${relations} and c.relname = ?`, [only]));
  const tables = new Map<string, TableDefinition>();
  const views = new Map<string, ViewDefinition>();
  for (const [json] of found) {
    const relation = JSON.parse(json) as Relation;
    const { name, view, columns } = relation;
    if (view === null) tables.set(name, describeTable(relation));
    else
      views.set(name, { name, sql: view.trim().replace(/;$/, ""), columns: columns?.map((each) => each.name) ?? [] });
  }
  return { tables, views };
}

function describeTable({ name, columns, indexes, keys }: Relation): TableDefinition {
  const primaryKey = indexes?.find(({ primary }) => primary)?.columns ?? [];
  return withUniqueColumns({
    name,
    columns: (columns ?? []).map((column) => describeColumn(column, primaryKey.join() === column.name)),
    primaryKey,
    foreignKeys: (keys ?? []).map(({ action, ...key }) => ({
      ...key,
      ...(deleteActions[action] && { onDelete: deleteActions[action] }),
    })),
    indexes: (indexes ?? [])
      .filter(({ primary }) => !primary)
      .map(({ columns, unique }) => ({ columns, ...(unique && { unique }) })),
  });
}

function describeColumn(column: ColumnInfo, isKey: boolean): ColumnDefinition {
  const kind = kindOf(column.type, column.modifier);
  const maxLength = kind === "text" ? lengthOf(column.type, column.modifier) : undefined;
  const counted = column.identity || column.fallback?.startsWith("nextval(");
  const literal = column.fallback?.replace(/::[\w ]+$/, "").replace(/^decode\(('[\da-f]*').*/, "x$1") ?? "null";
  const fallback = counted || column.derived ? undefined : parseLiteral(literal, kind);
  return {
    name: column.name,
    kind,
    ...(column.notNull && { notNull: true }),
    ...(fallback != null && { default: fallback }),
    ...(fallback === undefined && (counted && isKey ? { generated: true } : { computed: true })),
    ...(maxLength && { maxLength }),
  };
}
