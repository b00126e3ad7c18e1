import type { Database } from "../../database.js";
import { isName, isSymbol, tokenize } from "../../sql/tokens.js";
import type {
  ColumnDefinition,
  ColumnKind,
  ForeignKey,
  Schema,
  SqlValue,
  TableDefinition,
  ViewDefinition,
} from "../../table.js";
import { deleteActions, groupBy, withUniqueColumns } from "../schema-editor.js";
import { datetimeLength } from "../server-values.js";
import { parseLiteral } from "../sql-text.js";

export interface ColumnInfo {
  owner: string;
  name: string;
  type: string;
  nullable: number;
  fallback: string | null;
  extra: string;
  collation: string | null;
  comment: string;
  isMariadb: number;
}
type IndexPart = { owner: string; name: string; part: string | null; repeats: number };
type KeyPart = { owner: string; name: string; part: string; parent: string; target: string };

/** The server opens only the tables that such a condition names. */
function within(schemaColumn: string, only: string | undefined): [string, SqlValue[]] {
  return [
    `where ${schemaColumn} = database()${only === undefined ? "" : " and table_name = ?"}`,
    only === undefined ? [] : [only],
  ];
}

export function storedColumns(database: Database, only?: string): Promise<ColumnInfo[]> {
  const [where, parameters] = within("table_schema", only);
  return database.all<ColumnInfo>(
    `select table_name as owner, column_name as name, column_type as type, is_nullable = 'YES' as nullable,
       column_default as fallback, extra as extra, collation_name as \`collation\`, column_comment as comment,
       version() like '%MariaDB%' as isMariadb
     from information_schema.columns ${where} order by table_name, ordinal_position`,
    parameters,
  );
}

/** The current database, or only one table of it. */
export async function describeMysql(database: Database, only?: string): Promise<Schema> {
  const [where, parameters] = within("table_schema", only);
  const byOwner = <T extends { owner: string }>(rows: T[]): Map<string, T[]> => groupBy(rows, ({ owner }) => owner);
  const select = async <T extends { owner: string }>(sql: string): Promise<Map<string, T[]>> =>
    byOwner(await database.all<T>(sql, parameters));
  const tables = new Map<string, TableDefinition>();
  const views = new Map<string, ViewDefinition>();
  const columns = byOwner(await storedColumns(database, only));
  if (only !== undefined && columns.size === 0) return { tables, views };

  const indexes = await select<IndexPart>(
    `select table_name as owner, index_name as name, column_name as part, non_unique as repeats
     from information_schema.statistics ${where} order by index_name, seq_in_index`,
  );
  const keys = await select<KeyPart>(
    `select table_name as owner, constraint_name as name, column_name as part, referenced_table_name as parent,
       referenced_column_name as target
     from information_schema.key_column_usage ${where} and referenced_table_name is not null
     order by constraint_name, ordinal_position`,
  );
  const rules = await select<{ owner: string; name: string; rule: string }>(
    `select table_name as owner, constraint_name as name, delete_rule as rule
     from information_schema.referential_constraints ${within("constraint_schema", only)[0]}`,
  );
  const selects = await select<{ owner: string; body: string; home: string }>(
    `select table_name as owner, view_definition as body, table_schema as home from information_schema.views ${where}`,
  );

  for (const [name, [view]] of selects) {
    const names = columns.get(name)?.map((column) => column.name) ?? [];
    if (view) views.set(name, { name, sql: withoutSchema(view.body, view.home), columns: names });
  }
  for (const [name, stored] of columns) {
    if (views.has(name)) continue;
    const byIndex = groupBy(indexes.get(name) ?? [], (part) => part.name);
    const primaryKey = byIndex.get("PRIMARY")?.map(({ part }) => part as string) ?? [];
    byIndex.delete("PRIMARY");
    const table = {
      name,
      columns: stored.map(describeColumn),
      primaryKey,
      foreignKeys: [...groupBy(keys.get(name) ?? [], (part) => part.name)].map(([key, parts]) =>
        foreignKey(parts, rules.get(name)?.find((rule) => rule.name === key)?.rule ?? ""),
      ),
      indexes: [...byIndex.values()]
        .filter((parts) => parts.every(({ part }) => part !== null))
        .map((parts) => ({
          columns: parts.map(({ part }) => part as string),
          ...(!parts[0]?.repeats && { unique: true }),
        })),
    };
    tables.set(name, withUniqueColumns(table));
  }
  return { tables, views };
}

function foreignKey(parts: readonly KeyPart[], rule: string): ForeignKey {
  return {
    columns: parts.map(({ part }) => part),
    table: parts[0]?.parent as string,
    references: parts.map(({ target }) => target),
    ...(deleteActions[rule] && { onDelete: deleteActions[rule] }),
  };
}

function kindOfType(type: string): ColumnKind {
  if (type.startsWith("tinyint(1)")) return "boolean";
  if (/^((tiny|small|medium|big)?int|year)\b/.test(type)) return "integer";
  if (/^(double|float|decimal)/.test(type)) return "real";
  if (/^(datetime|timestamp)/.test(type) || type === `varchar(${datetimeLength})`) return "datetime";
  if (type === "date") return "date";
  return /^(\w*blob|\w*binary|bit|vector)\b/.test(type) ? "blob" : "text";
}

export function describeColumn(column: ColumnInfo): ColumnDefinition {
  const kind = kindOfType(column.type);
  const maxLength = kind === "text" && /^varchar\((\d+)/.exec(column.type)?.[1];
  const fallback = /(VIRTUAL|STORED) GENERATED/.test(column.extra) ? undefined : defaultOf(column, kind);
  return {
    name: column.name,
    kind,
    ...(!column.nullable && { notNull: true }),
    ...(column.extra.includes("auto_increment") && { generated: true }),
    ...(fallback != null && { default: fallback }),
    ...(fallback === undefined && { computed: true }),
    ...(maxLength && { maxLength: Number(maxLength) }),
  };
}

const escapes: Record<string, string> = { n: "\n", r: "\r", t: "\t", Z: "\x1a", "'": "''" };

/** A default that is an expression, as SQL. MySQL shows that escaped once more, as if it stood in a string. */
export const defaultExpression = ({ fallback, isMariadb }: ColumnInfo): string | null =>
  isMariadb || fallback === null ? fallback : fallback.replace(/\\(['\\])/g, "$1");

/** MariaDB shows a default as SQL. MySQL shows its bare value, unless it is an expression. */
function defaultOf(column: ColumnInfo, kind: ColumnKind): SqlValue | undefined {
  const { fallback, extra, isMariadb } = column;
  if (fallback === null) return null;
  if (!isMariadb && !extra.includes("DEFAULT_GENERATED")) {
    return kind === "text" ? fallback : (parseLiteral(fallback, kind) ?? fallback);
  }
  // MySQL spells 'a' as _utf8mb4'a', -1 as -(1), and x'00' as 0x00.
  const sql = (defaultExpression(column) as string)
    .replace(/^_\w+(?=')/, "")
    .replace(/^-\(([^()]*)\)$/, "-$1")
    .replace(/^0x([\da-f]*)$/i, "x'$1'");
  return parseLiteral(
    sql.replace(/\\(.)/gs, (_, mark: string) => escapes[mark] ?? mark),
    kind,
  );
}

/** The server stores a view with the database's name before every table and column. */
function withoutSchema(sql: string, schema: string): string {
  const tokens = tokenize(sql, "mysql");
  let text = "";
  let copied = 0;
  for (const [at, token] of tokens.entries()) {
    if (!isName(token) || token.value !== schema || isSymbol(tokens[at - 1], ".") || !isSymbol(tokens[at + 1], "."))
      continue;
    text += sql.slice(copied, token.start);
    copied = tokens[at + 1]?.end as number;
  }
  return text + sql.slice(copied);
}
