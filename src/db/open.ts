import type { Database, DatabaseSettings, OpenOptions } from "./database.js";

/** Connects, loading only the driver that is needed. A failure is a DatabaseError of one line, without the password. */
export async function openDatabase(settings: DatabaseSettings, options: OpenOptions = {}): Promise<Database> {
  switch (settings.engine) {
    case "sqlite":
      return (await import("./dialects/sqlite/connection.js")).SqliteConnection.open(settings, options);
    case "postgresql":
      return (await import("./dialects/postgresql/connection.js")).PostgresqlConnection.open(settings, options);
    case "mysql":
      return (await import("./dialects/mysql/connection.js")).MysqlConnection.open(settings, options);
  }
}
