import type { Database } from "../../database.js";
import { isName, tokenize } from "../../sql/tokens.js";
import type { Catalog, QualifiedName, Relation, Routine } from "../catalog.js";

/** A subquery for a table with its partitions or heirs, at any depth. `table` is an expression for its oid. */
export const familyOf = (table: string): string => `(
  with recursive member(oid) as (
    select ${table}::oid union select inhrelid from pg_inherits join member on inhparent = member.oid)
  select c.* from pg_class c join member using (oid))`;

/** The schemas to look in, in order, from a parameter that is a JSON list, or null for the session's. */
const schemas = `(
  select name, at from unnest(coalesce(
    (select array_agg(name) from json_array_elements_text(?::json) name), current_schemas(true)::text[]))
  with ordinality path(name, at))`;

const relationQuery = `
select n.nspname, r.relname, case when r.relkind = 'v' then pg_get_viewdef(r.oid) end,
  (select bool_and(relkind in ('r', 'p') and pg_has_role(relowner, 'usage') and not relforcerowsecurity)
   from ${familyOf("r.oid")} family),
  has_table_privilege(r.oid, 'select') and has_schema_privilege(n.oid, 'usage'),
  (select string_agg(oid || ' ' || relfilenode, ',' order by oid) from ${familyOf("r.oid")} family where oid <> r.oid)
from ${schemas} path join pg_namespace n on n.nspname = path.name
join pg_class r on r.relnamespace = n.oid and r.relname = ? and r.relkind in ('r', 'p', 'v', 'm', 'f', 'S')
order by path.at limit 1`;

/** An aggregate does what the functions that it is made of do. */
const routineQuery = `
select n.nspname, p.proname, l.lanname, p.provolatile::text,
  case when p.prokind <> 'a' then pg_get_functiondef(p.oid) end, p.prosrc,
  (select concat_ws(', ', aggtransfn || '()', nullif(aggfinalfn::oid, 0)::regproc || '()', quote_literal(agginitval))
   from pg_aggregate where aggfnoid = p.oid),
  (select substr(setting, 13) from unnest(p.proconfig) setting where setting like 'search_path=%'),
  not p.proretset and exists (
    select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e')
from json_array_elements(?::json) called
join pg_proc p on p.proname = called->>'name' join pg_namespace n on n.oid = p.pronamespace
join pg_language l on l.oid = p.prolang
where n.nspname not in ('pg_catalog', 'information_schema')
  and (n.nspname = called->>'schema' or called->>'schema' is null and n.nspname in (select name from ${schemas} path))
order by 1, 2, 5`;

type RoutineRow = [
  schema: string,
  name: string,
  language: string,
  volatility: string,
  definition: string | null,
  source: string,
  aggregate: string | null,
  searchPath: string | null,
  isScalarOfExtension: number,
];

export function postgresqlCatalog(database: Database): Catalog {
  const pathParameter = (path: readonly string[] | undefined): string | null => (path ? JSON.stringify(path) : null);
  return {
    async relation({ schema, name }, searchPath): Promise<Relation | undefined> {
      const [row] = await database.values<[string, string, string | null, number, number, string | null]>(
        relationQuery,
        [pathParameter(schema === undefined ? searchPath : [schema]), name],
      );
      if (!row) return undefined;
      const [foundSchema, foundName, select, takesTriggers, isReadable, layout] = row;
      return {
        schema: foundSchema,
        name: foundName,
        select: select ?? undefined,
        triggersSee: takesTriggers ? "all" : "none",
        isReadable: isReadable === 1,
        layout: layout ?? undefined,
      };
    },

    async routines(names: readonly QualifiedName[], searchPath): Promise<Routine[]> {
      const rows = await database.values<RoutineRow>(routineQuery, [JSON.stringify(names), pathParameter(searchPath)]);
      return rows.map(routineOf);
    },
  };
}

function routineOf(row: RoutineRow): Routine {
  const [schema, name, language, volatility, definition, source, aggregate, path, isScalarOfExtension] = row;
  // A body that follows BEGIN ATOMIC or RETURN is not kept as text, and shows only in the definition.
  const statements = language === "sql" || language === "plpgsql" ? source || definition : aggregate;
  // An extension's stable functions, such as unaccent, depend on settings. Those that read tables return sets.
  const readsNothing = volatility === "i" || (volatility === "s" && isScalarOfExtension === 1);
  const listed = path === null ? undefined : tokenize(path, "postgresql").filter(isName);
  return {
    schema,
    name,
    definition: definition ?? aggregate ?? "",
    body: statements ?? (readsNothing ? "" : undefined),
    searchPath: listed && ["pg_catalog", ...listed.map(({ value }) => value)],
  };
}
