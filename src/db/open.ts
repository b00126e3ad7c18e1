import type { Database, DatabaseSettings, OpenOptions } from "./database.js";

/** Connects, loading only the driver that is needed. A failure is a DatabaseError of one line, without the password. */
export async function openDatabase(settings: DatabaseSettings, options: OpenOptions = {}): Promise<Database> {
  if (settings.engine !== "sqlite") throw new Error(`No driver for ${settings.engine}.`);
  return (await import("./dialects/sqlite/connection.js")).SqliteConnection.open(settings, options);
}
