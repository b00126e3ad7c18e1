import type { TableDefinition } from "./table.js";

/** What the capture triggers write: a row per insert, update or delete. See `Database.captureChanges`. */
export const changeTable: TableDefinition = {
  name: "mafw_change",
  columns: [
    { name: "id", kind: "integer", generated: true },
    { name: "table_name", kind: "text", notNull: true },
    { name: "old_row", kind: "text" },
    { name: "new_row", kind: "text" },
  ],
  primaryKey: ["id"],
  foreignKeys: [],
  indexes: [],
};

/** The same for updates, with the rows' values. See `Database.captureValues`. */
export const valueLogTable: TableDefinition = { ...changeTable, name: "mafw_value_change" };
