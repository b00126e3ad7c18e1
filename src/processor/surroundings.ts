import type { Database, DatabaseSettings } from "../db/database.js";
import type { TableModel } from "../db/table-model.js";
import type { Logger } from "../util/logger.js";
import type { Resources } from "./resources.js";

export interface Progress {
  readonly done: number;
  /** Undefined where the number of items is not known. */
  readonly total: number | undefined;
  readonly message: string;
}

/** What a run works with. A list lends its own to the members that were given none. */
export interface Surroundings {
  /** An open connection, which is left open, or the settings for one that lasts as long as the run. */
  readonly database?: Database | DatabaseSettings | undefined;
  /** The models that plugins export. */
  readonly models?: readonly TableModel[] | undefined;
  /** Silent by default. */
  readonly log?: Logger | undefined;
  /** Aborts a loop before its next item. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export const isOpen = (database: Database | DatabaseSettings): database is Database => "dialect" in database;

export function withLent(own: Surroundings, lent: Surroundings): Surroundings {
  return {
    database: own.database ?? lent.database,
    models: own.models ?? lent.models,
    log: own.log ?? lent.log,
    signal: own.signal ?? lent.signal,
    onProgress: own.onProgress ?? lent.onProgress,
  };
}

/** If only settings are given, opens the database, with its standard tables, until the resources are released. */
export async function connected(surroundings: Surroundings, resources: Resources): Promise<Surroundings> {
  if (!surroundings.database || isOpen(surroundings.database)) return surroundings;
  const { openDatabase } = await import("../db/open.js");
  const database = await openDatabase(surroundings.database);
  resources.defer(() => database.close());
  const { ensureStandardTables } = await import("../db/models/standard-tables.js");
  await ensureStandardTables(database, surroundings.models ?? []);
  return { ...surroundings, database };
}
