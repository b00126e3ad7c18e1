import type { Database } from "../database.js";
import type { SqlValue, TableDefinition } from "../table.js";

/** Call it after inserting rows with ids of their own. SQLite and MySQL step over those ids unasked; PostgreSQL does not. */
export async function advanceIdCounter(database: Database, table: TableDefinition): Promise<void> {
  const { dialect } = database;
  const id = table.columns.find(({ generated }) => generated)?.name;
  if (id === undefined || dialect.engine !== "postgresql") return;
  await database.all(
    `select setval(counter, highest)
    from (select pg_get_serial_sequence(?, ?)::regclass as counter, max(${dialect.quote(id)}) as highest from ${dialect.quote(table.name)}) found
    where highest > coalesce(pg_sequence_last_value(counter), 0)`,
    [dialect.quote(table.name), id],
  );
}

/** A row that the table would take, without its id. */
export interface ExampleRow {
  readonly columns: readonly string[];
  readonly values: SqlValue[];
}

/**
 * Moves a table's counter past some consecutive ids, and returns the first. Undefined if that cannot be done. A server
 * that crashes may hand them out all the same, so look whether they are free before using them. In a transaction.
 */
export async function reserveIds(
  database: Database,
  { name }: TableDefinition,
  id: string,
  count: number,
  example: ExampleRow,
): Promise<number | undefined> {
  const { quote, engine } = database.dialect;
  if (engine === "postgresql") {
    const drawn = "select nextval(pg_get_serial_sequence(?, ?)) as id from generate_series(1, ?)";
    const [range] = await database.values<[number, number]>(`select min(id), max(id) from (${drawn}) drawn`, [
      quote(name),
      id,
      count,
    ]);
    return range && range[1] - range[0] + 1 === count ? range[0] : undefined;
  }
  if (engine === "sqlite") {
    const highest = `max(seq, (select max(${quote(id)}) from ${quote(name)}))`;
    await database.run(`update sqlite_sequence set seq = ${highest} + ? where name = ?`, [count, name]);
    const [last] = await database.values<[number]>("select seq from sqlite_sequence where name = ?", [name]);
    return last && last[0] - count + 1;
  }
  // Setting MySQL's counter would end the transaction, but rows that are rolled back leave it where they took it.
  await database.run("savepoint mafw_ids");
  const [first] = (await database.insert(name, example.columns, [example.values], { returning: id })) as [number];
  await database.run("rollback to savepoint mafw_ids");
  await database.insert(name, [id, ...example.columns], [[first + count - 1, ...example.values]]);
  await database.run("rollback to savepoint mafw_ids");
  return first;
}
