import type { Database } from "./database.js";
import { columnList, conditionsFor } from "./keys.js";
import type { SqlCondition } from "./row-filter.js";
import type { Row, SqlValue } from "./table.js";

export interface KeyedSelect {
  readonly table: string;
  /** The rows wanted are those where these columns equal one of the tuples. */
  readonly by: readonly string[];
  readonly tuples: readonly (readonly SqlValue[])[];
  readonly where?: SqlCondition | undefined;
}

function* statements(db: Database, what: string, { table, by, tuples, where }: KeyedSelect): Generator<SqlCondition> {
  for (const { sql, parameters } of conditionsFor(db.dialect, by, tuples)) {
    yield {
      sql: `select ${what} from ${db.dialect.quote(table)} where ${sql}${where ? ` and (${where.sql})` : ""}`,
      parameters: where ? [...parameters, ...where.parameters] : parameters,
    };
  }
}

/** Some columns of the wanted rows, in no particular order. */
export async function selectValues(
  db: Database,
  columns: readonly string[],
  wanted: KeyedSelect,
): Promise<SqlValue[][]> {
  const found: SqlValue[][] = [];
  for (const { sql, parameters } of statements(db, columnList(db.dialect, columns), wanted)) {
    for (const row of await db.values(sql, parameters)) found.push(row);
  }
  return found;
}

/** `selectValues` for columns of texts and small whole numbers, which may travel as JSON. */
export async function selectPlainValues(
  db: Database,
  columns: readonly string[],
  wanted: KeyedSelect,
): Promise<SqlValue[][]> {
  const { jsonAggregate } = db.dialect;
  if (!jsonAggregate) return selectValues(db, columns, wanted);
  const found: SqlValue[][] = [];
  const lists = `${jsonAggregate}(json_array(${columnList(db.dialect, columns)}))`;
  for (const { sql, parameters } of statements(db, lists, wanted)) {
    const [[json]] = (await db.values(sql, parameters)) as [[string]];
    for (const row of JSON.parse(json) as SqlValue[][]) found.push(row);
  }
  return found;
}

export async function selectRows(db: Database, wanted: KeyedSelect): Promise<Row[]> {
  const found: Row[] = [];
  for (const { sql, parameters } of statements(db, "*", wanted))
    for (const row of await db.all(sql, parameters)) found.push(row);
  return found;
}

export async function deleteRows(db: Database, { table, by, tuples, where }: KeyedSelect): Promise<void> {
  for (const { sql, parameters } of conditionsFor(db.dialect, by, tuples)) {
    await db.run(`delete from ${db.dialect.quote(table)} where ${sql}${where ? ` and (${where.sql})` : ""}`, [
      ...parameters,
      ...(where?.parameters ?? []),
    ]);
  }
}
