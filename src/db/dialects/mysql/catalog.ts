import type { Database } from "../../database.js";
import type { Catalog, Relation, Routine } from "../catalog.js";

/** The engines whose rows change only by statements on that very table. Others read files, tables or servers. */
const selfContained = /^(innodb|myisam|aria|archive|rocksdb)$/i;

export function mysqlCatalog(database: Database, home: string): Catalog {
  return {
    async relation({ schema, name }, searchPath): Promise<Relation | undefined> {
      const where = [schema ?? searchPath?.[0] ?? home, name];
      const [row] = await database.values<[string, string, string, string | null, string | null]>(
        `select table_schema, table_name, table_type, engine, create_options from information_schema.tables
         where table_schema = ? and table_name = ?`,
        where,
      );
      if (!row) {
        // The catalog hides what we may not read, which a view or function may still read for us.
        const [inSchema] = where as [string];
        const hidden = { schema: inSchema, name, select: undefined, triggersSee: "none", isReadable: false } as const;
        return inSchema === home ? undefined : hidden;
      }
      const [foundSchema, foundName, type, engine, options] = row;
      const found = { schema: foundSchema, name: foundName, isReadable: true };
      if (type === "VIEW") {
        const [view] = await database.values<[string | null]>(
          "select view_definition from information_schema.views where table_schema = ? and table_name = ?",
          where,
        );
        return { ...found, select: view?.[0] ?? "", triggersSee: "none" };
      }
      if (type === "SEQUENCE" || !selfContained.test(engine ?? ""))
        return { ...found, select: undefined, triggersSee: "none" };
      // Dropping, truncating or exchanging a partition fires no trigger.
      return { ...found, select: undefined, triggersSee: /partitioned/i.test(options ?? "") ? "some" : "all" };
    },

    async routines(names, searchPath): Promise<Routine[]> {
      const rows = await database.values<[string, string, string | null, string | null]>(
        `select routine_schema, routine_name, routine_definition, concat_ws(' ', dtd_identifier, last_altered)
         from information_schema.routines
         where ${names.map(() => "(routine_schema = ? and routine_name = ?)").join(" or ")} order by 1, 2, routine_type`,
        names.flatMap(({ schema, name }) => [schema ?? searchPath?.[0] ?? home, name]),
      );
      return rows.map(([schema, name, body, signature]) => ({
        schema,
        name,
        definition: `${signature} ${body}`,
        body: body || undefined,
        searchPath: [schema],
      }));
    },
  };
}
