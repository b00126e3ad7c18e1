import type { Database } from "../../database.js";

/** The views that read a column, directly or through each other, in an order in which they can be made. */
const viewsOnColumn = `
with recursive reader(oid, depth) as (
  select r.ev_class, 1 from pg_depend d join pg_rewrite r on r.oid = d.objid and d.classid = 'pg_rewrite'::regclass
  where d.refobjid = ?::regclass and d.refobjsubid = (select attnum from pg_attribute where attrelid = d.refobjid and attname = ?)
  union
  select r.ev_class, depth + 1 from reader
  join pg_depend d on d.refobjid = reader.oid and d.classid = 'pg_rewrite'::regclass
  join pg_rewrite r on r.oid = d.objid and r.ev_class <> reader.oid
), dependant as (
  select c.*, c.oid::regclass::text as name, (select max(depth) from reader where oid = c.oid) as depth,
    case c.relkind when 'm' then 'materialized view' else 'view' end as what
  from pg_class c where c.oid in (select oid from reader) and c.relkind in ('v', 'm')
)
select format('drop %s %s', what, name), array_to_json(
  array[format('create %s %s %s as %s', what, name, 'with (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(v.oid))]
  || array(select pg_get_indexdef(indexrelid) from pg_index where indrelid = v.oid)
  || array(select pg_get_triggerdef(oid) from pg_trigger where tgrelid = v.oid)
  || array(select format('grant %s on %s to %s', privilege_type, name,
       case grantee when 0 then 'public' else grantee::regrole::text end) from aclexplode(relacl))
  || format('comment on %s %s is %L', what, name, obj_description(v.oid, 'pg_class'))
  || format('alter %s %s owner to %s', what, name, relowner::regrole))
from dependant v order by depth`;

const triggersOnColumn = `
select distinct format('drop trigger %I on %s', t.tgname, t.tgrelid::regclass), json_build_array(pg_get_triggerdef(t.oid))::text
from pg_depend d join pg_trigger t on t.oid = d.objid and d.classid = 'pg_trigger'::regclass
where d.refobjid = ?::regclass and d.refobjsubid = (select attnum from pg_attribute where attrelid = d.refobjid and attname = ?)`;

/** PostgreSQL changes no column that a view or trigger names, so these are dropped for `change` and then made again. */
export function withoutDependants(
  database: Database,
  table: string,
  column: string,
  change: () => Promise<void>,
): Promise<void> {
  return database.transaction(async () => {
    const target = [database.qualify(table), column];
    const dependants = [
      ...(await database.values<[string, string]>(viewsOnColumn, target)),
      ...(await database.values<[string, string]>(triggersOnColumn, target)),
    ];
    for (const [drop] of dependants.toReversed()) await database.run(drop);
    await change();
    for (const [, statements] of dependants) {
      for (const statement of JSON.parse(statements) as string[]) await database.run(statement);
    }
  });
}
