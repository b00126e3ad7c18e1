import type { Database } from "../database.js";
import type { TableDefinition } from "../table.js";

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
