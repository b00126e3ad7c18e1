import type { Database } from "../../database.js";
import type { Catalog, Relation } from "../catalog.js";
import { viewBody } from "./create-statement.js";

/** SQLite's own tables, and the virtual ones that exist without being created. */
const builtIn = /^(sqlite_(master|schema|sequence|stat\d)|dbstat)$/i;

export function sqliteCatalog(database: Database): Catalog {
  return {
    async relation({ schema = "main", name }): Promise<Relation | undefined> {
      if (schema.toLowerCase() !== "main") return undefined;
      const found = { schema: "main", name, select: undefined, triggersSee: "none", isReadable: true } as const;
      if (builtIn.test(name)) return found;
      const [row] = await database.values<[string, string, string]>(
        `select m.name, l.type, m.sql from main.sqlite_master m join pragma_table_list(m.name) l on l.schema = 'main'
         where m.name = ? collate nocase and m.type in ('table', 'view')`,
        [name],
      );
      if (!row) return undefined;
      const [stored, type, sql] = row;
      if (type === "table") return { ...found, name: stored, triggersSee: "all" };
      if (type === "view") return { ...found, name: stored, select: viewBody(sql) };
      const shadows = await database.values<[string]>(
        "select name from pragma_table_list where schema = 'main' and type = 'shadow' and instr(name, ?) = 1 order by 1",
        [`${stored}_`],
      );
      return { ...found, name: stored, storage: shadows.flat() };
    },
    // Functions belong to a connection, and ours has none that reads.
    routines: async () => [],
  };
}
