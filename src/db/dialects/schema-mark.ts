import type { Database } from "../database.js";

const statements = {
  sqlite: "pragma schema_version",
  postgresql: `with own as (
      select c.oid from pg_class c join pg_namespace n on n.oid = relnamespace where nspname = current_schema())
    select (select sum(hashtext(attrelid || attname))::text from pg_attribute where attrelid in (select oid from own)),
      (select sum(oid::bigint)::text from pg_constraint where conrelid in (select oid from own))`,
  mysql: `select (select sum(crc32(concat(table_name, '.', column_name))) from information_schema.columns where table_schema = database()),
      (select sum(crc32(constraint_name)) from information_schema.referential_constraints where constraint_schema = database())`,
};

/** Changes when a table, a column or a foreign key comes or goes. It costs far less than `describe`. */
export async function schemaMark(db: Database): Promise<string> {
  return (await db.values(statements[db.dialect.engine])).join();
}
