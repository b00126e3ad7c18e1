import { messageOf } from "../../util/errors.js";
import type { Database } from "../database.js";
import { isSymbol, keywordAt, tokenize } from "../sql/tokens.js";
import { bodyOf, eventOf, type StoredTrigger, type TriggerDialect } from "../triggers/trigger-dialect.js";

const list = `select name, tbl_name as "table", sql from sqlite_schema where type = 'trigger' order by rowid`;

export const sqliteTriggers: TriggerDialect = {
  namesPerTable: false,
  objection({ action, forEach }) {
    if (action === "truncate") return "SQLite has no TRUNCATE. Use a delete trigger.";
    return forEach === "statement" ? 'SQLite fires triggers only per row. Use forEach: "row".' : undefined;
  },
  create(trigger, comment, dialect) {
    const when = trigger.condition ? ` when ${trigger.condition}` : "";
    const head = `create trigger ${dialect.quote(trigger.name)} ${eventOf(trigger, dialect)} for each row${when}`;
    return [`${head}\nbegin ${comment}\n${bodyOf(trigger)}end`];
  },
  drop: ({ name }, dialect) => [`drop trigger if exists ${dialect.quote(name)}`],
  list,
  jsonList: (expression) => `json_array(${expression})`,
  adoptTriggers,
};

/**
 * Python MAFw's triggers write texts in double quotes, which Python's SQLite takes and ours does not. SQLite itself
 * names each such text when it plans a statement that fires the trigger, and single quotes mean the same to both.
 */
async function adoptTriggers(database: Database): Promise<void> {
  const foreign = async (): Promise<StoredTrigger[]> =>
    (await database.all<StoredTrigger>(list)).filter(({ name, sql }) => !name.startsWith("mafw_") && sql.includes('"'));
  for (const trigger of await foreign()) {
    if (trigger.sql.includes("/* mafw ")) continue;
    for (
      let text = await refusedText(database, trigger);
      text !== undefined;
      text = await refusedText(database, trigger)
    ) {
      // The text may be in a trigger that this one sets off.
      const mended = (await foreign()).flatMap((each) => withLiteral(each, text as string, database) ?? []);
      if (mended.length === 0) break;
      await database.transaction(async () => {
        for (const { name, sql } of mended) {
          await database.run(`drop trigger ${database.dialect.quote(name)}`);
          await database.run(sql);
        }
      });
    }
  }
}

async function refusedText(database: Database, { table, sql }: StoredTrigger): Promise<string | undefined> {
  const { dialect } = database;
  const tokens = tokenize(sql, "sqlite");
  const action = tokens.map((_, at) => keywordAt(tokens, at)).find((word) => /^(insert|update|delete)$/.test(word));
  const name = dialect.quote(table);
  const columns = await database.values<[string]>("select name from pragma_table_info(?)", [table]);
  const nulls = columns.map(([column]) => `${dialect.quote(column)} = null`).join(", ");
  const firing = { insert: `insert into ${name} default values`, update: `update ${name} set ${nulls}` };
  try {
    await database.all(`explain ${firing[action as keyof typeof firing] ?? `delete from ${name}`}`);
    return undefined;
  } catch (error) {
    return /no such column: "(.*)" - should this be a string literal/s.exec(messageOf(error))?.[1];
  }
}

function withLiteral(trigger: StoredTrigger, text: string, { dialect }: Database): StoredTrigger | undefined {
  const tokens = tokenize(trigger.sql, "sqlite");
  const sql = tokens.reduceRight((result, { kind, value, start, end }, at) => {
    const dotted = isSymbol(tokens[at - 1], ".") || isSymbol(tokens[at + 1], ".");
    if (kind !== "quoted" || value !== text || trigger.sql[start] !== '"' || dotted) return result;
    return result.slice(0, start) + dialect.literal(text) + result.slice(end);
  }, trigger.sql);
  return sql === trigger.sql ? undefined : { ...trigger, sql };
}
