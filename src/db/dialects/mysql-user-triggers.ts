import { bodyOf, eventOf, type TriggerDialect } from "../triggers/trigger-dialect.js";

const quoted = (column: string): string => `'\`', replace(${column}, '\`', '\`\`'), '\`'`;

export const mysqlTriggers: TriggerDialect = {
  namesPerTable: false,
  objection({ time, action, forEach, updateColumns: [column] }) {
    if (time === "instead of") return "MySQL has no INSTEAD OF triggers.";
    if (action === "truncate") return "MySQL fires no trigger on TRUNCATE.";
    if (forEach === "statement") return 'MySQL fires triggers only per row. Use forEach: "row".';
    return column && `MySQL has no updateColumns. Use a condition such as NEW.${column} <> OLD.${column}.`;
  },
  create(trigger, comment, dialect) {
    const guarded = trigger.condition ? `if ${trigger.condition} then\n${bodyOf(trigger)}end if;\n` : bodyOf(trigger);
    const head = `create trigger ${dialect.quote(trigger.name)} ${eventOf(trigger, dialect)} for each row`;
    return [`${head}\nbegin ${comment}\n${guarded}end`];
  },
  drop: ({ name }, dialect) => [`drop trigger if exists ${dialect.quote(name)}`],
  list: `select trigger_name as name, event_object_table as \`table\`,
    concat('create trigger ', ${quoted("trigger_name")}, ' ', action_timing, ' ', event_manipulation,
      ' on ', ${quoted("event_object_table")}, ' for each row ', action_statement) as \`sql\`
    from information_schema.triggers where trigger_schema = database() order by action_order`,
  jsonList: (expression) => `json_array(${expression})`,
};
