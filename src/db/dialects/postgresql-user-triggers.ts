import { digest } from "../../util/checksum.js";
import { bodyOf, eventOf, type TriggerDialect } from "../triggers/trigger-dialect.js";

const functionOf = (name: string, table: string): string => `mafw_trigger_${digest([table, name])}`;

export const postgresqlTriggers: TriggerDialect = {
  namesPerTable: true,
  objection({ time, action, forEach }) {
    if (action === "truncate" && forEach === "row") return 'TRUNCATE fires once. Use forEach: "statement".';
    return time === "instead of" && forEach === "statement" ? 'INSTEAD OF needs forEach: "row".' : undefined;
  },
  create(trigger, comment, dialect) {
    const { name, table, condition, forEach, action } = trigger;
    // The condition stands in the function, because a WHEN clause may hold no subquery.
    const guarded = condition ? `if ${condition} then\n${bodyOf(trigger)}end if;\n` : bodyOf(trigger);
    const result = forEach === "statement" ? "null" : action === "delete" ? "OLD" : "NEW";
    const body = `\nbegin ${comment}\n${guarded}return ${result};\nend\n`;
    const quote = `$body_${digest(body)}$`;
    const call = `${functionOf(name, table)}()`;
    return [
      // Another client's search path may not hold these tables.
      `create or replace function ${call} returns trigger language plpgsql set search_path from current as ${quote}${body}${quote}`,
      `create trigger ${dialect.quote(name)} ${eventOf(trigger, dialect)} for each ${forEach} execute function ${call}`,
    ];
  },
  drop: ({ name, table }, dialect) => [
    `drop trigger if exists ${dialect.quote(name)} on ${dialect.quote(table)}`,
    `drop function if exists ${functionOf(name, table)}()`,
  ],
  list: `select t.tgname::text as name, c.relname::text as "table", p.prosrc as sql
    from pg_trigger t join pg_class c on c.oid = t.tgrelid join pg_proc p on p.oid = t.tgfoid
    where not t.tgisinternal and c.relnamespace = (select oid from pg_namespace where nspname = current_schema())
    order by t.oid`,
  jsonList: (expression) => `json_build_array(${expression})::text`,
};
