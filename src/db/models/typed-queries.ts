import type { Kysely } from "kysely";
import type { Database } from "../database.js";
import type { TypedModel } from "./model-types.js";

/** Models as kysely's description of a database. */
export type TablesOf<Models extends readonly TypedModel[]> = {
  [M in Models[number] as NonNullable<M["types"]>["table"]]: NonNullable<M["types"]>["columns"];
};

/**
 * A kysely query builder that knows the models' tables and runs on the given connection. Values are in their stored
 * form: booleans are 0 or 1, and times are ISO 8601 text.
 * @example
 * const db = await typedQueries(this.database, [Sample]);
 * await db.selectFrom("sample").select("name").where("mass", ">", 2).execute();
 */
export async function typedQueries<const Models extends readonly TypedModel[]>(
  database: Database,
  _models: Models,
): Promise<Kysely<TablesOf<Models>>> {
  const { kyselyOn } = await import("../dialects/kysely.js");
  return kyselyOn(database.dialect, database);
}
