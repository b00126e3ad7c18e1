import { join } from "node:path";
import type { Plan } from "../../steering/plan.js";

/** The folder beside the steering file that holds the trash and staged results. */
export const stateFolder = (plan: Plan): string => join(plan.folder, ".mafw");

/** SQLite's files. Opening one of them in this process would drop the connection's locks. */
export function databaseFiles({ database }: Plan): string[] {
  const suffixes = ["", "-wal", "-shm", "-journal", "-lock", "-lock-journal"];
  return database.engine === "sqlite" ? suffixes.map((suffix) => database.path + suffix) : [];
}
