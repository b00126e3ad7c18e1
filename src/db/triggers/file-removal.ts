import { digest } from "../../util/checksum.js";
import type { Database } from "../database.js";
import type { ForeignKey, TableDefinition } from "../table.js";
import { triggerDialectOf } from "./stored-triggers.js";
import { switchedOnSql } from "./trigger.js";
import type { TriggerDefinition } from "./trigger-dialect.js";

/** The longest name that every database takes, in bytes. */
const maxNameLength = 63;

/**
 * The triggers that list a deleted row's files in `orphan_file`. Where cascades fire no triggers, each table from which
 * a delete can cascade here gets one too.
 */
export async function fileRemovalTriggers(database: Database, table: TableDefinition): Promise<TriggerDefinition[]> {
  const { dialect } = database;
  const files = table.columns.filter(({ file }) => file);
  if (files.length === 0) return [];
  const column = (row: string, name: string): string => `${row}.${dialect.quote(name)}`;

  const trigger = (
    name: string,
    on: string,
    row: string,
    from: string,
    tests: readonly string[],
  ): TriggerDefinition => ({
    name,
    table: on,
    time: "before",
    action: "delete",
    forEach: "row",
    updateColumns: [],
    condition: switchedOnSql("DELETE_FILES", dialect),
    statements: files.map(({ name: field, file }) => {
      const value = column(row, field);
      const asList = triggerDialectOf(dialect).jsonList(value);
      const names = file?.list
        ? value
        : `case when ${value} like '%;%' or ${value} like '["%' then ${asList} else ${value} end`;
      const checksum = file?.checksumColumn ? `coalesce(${column(row, file.checksumColumn)}, ${value})` : value;
      const where = [`${value} is not null`, ...tests].join(" and ");
      return `insert into orphan_file (filenames, checksum) select ${names}, ${checksum}${from} where ${where}`;
    }),
  });

  const usual = `${table.name}_delete_files`;
  const name = Buffer.byteLength(usual) <= maxNameLength ? usual : `delete_files_${digest(table.name)}`;
  const own = trigger(name, table.name, "OLD", "", []);
  if (dialect.cascadesFireTriggers) return [own];

  const keysOf = table.foreignKeys.length > 0 ? (await database.describe()).tables : new Map<string, TableDefinition>();
  const above = cascadePaths(table, keysOf, [table.name]).map((path) => {
    const tables = [table.name, ...path.map((key) => key.table)];
    const top = tables.pop() as string;
    const from = tables.map((each, at) => `${dialect.quote(each)} t${at}`).join(", ");
    const joins = path.flatMap(({ columns, references }, at) => {
      const parent = at === path.length - 1 ? "OLD" : `t${at + 1}`;
      return columns.map((each, i) => `${column(`t${at}`, each)} = ${column(parent, references[i] as string)}`);
    });
    return trigger(`mafw_files_${digest([table.name, path])}`, top, "t0", ` from ${from}`, joins);
  });
  return [own, ...above];
}

/** Each chain of cascading keys that leads up from a table, passing no table twice. */
function cascadePaths(
  table: TableDefinition | undefined,
  tables: ReadonlyMap<string, TableDefinition>,
  passed: readonly string[],
): ForeignKey[][] {
  const keys = table?.foreignKeys.filter((key) => key.onDelete === "cascade" && !passed.includes(key.table)) ?? [];
  return keys.flatMap((key) =>
    [[], ...cascadePaths(tables.get(key.table), tables, [...passed, key.table])].map((rest) => [key, ...rest]),
  );
}
