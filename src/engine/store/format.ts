import { changeTable, valueLogTable } from "../../db/change-log.js";
import type { Database } from "../../db/database.js";
import type { ColumnDefinition, ColumnKind, ForeignKey, Schema, TableDefinition } from "../../db/table.js";
import { UserError } from "../../util/errors.js";
import { migrations } from "./migrations.js";

function table(
  name: string,
  key: Record<string, ColumnKind | "generated">,
  others: Record<string, ColumnKind>,
): TableDefinition {
  const keyColumns = Object.entries(key).map(
    ([column, kind]): ColumnDefinition =>
      kind === "generated"
        ? { name: column, kind: "integer", generated: true, notNull: true }
        : { name: column, kind, notNull: true },
  );
  const columns = [...keyColumns, ...Object.entries(others).map(([column, kind]) => ({ name: column, kind }))];
  return { name, columns, primaryKey: Object.keys(key), foreignKeys: [], indexes: [] };
}

const itemKey = { step_id: "integer", item: "text" } as const;

/** docs/architecture.md says what each holds. */
const engineTables: readonly TableDefinition[] = [
  table("mafw_meta", { name: "text" }, { value: "text" }),
  table("mafw_step", { id: "generated" }, { name: "text", about: "text" }),
  table("mafw_item", itemKey, {
    state: "text",
    inputs: "text",
    recipe: "text",
    stamp: "text",
    shape: "text",
    owned_rows: "text",
    owned_files: "text",
    stale: "text",
    reason: "text",
    ran_at: "integer",
    note: "text",
    checkpoint: "text",
    spare_ids: "text",
  }),
  table("mafw_problem", itemKey, {
    label: "text",
    state: "text",
    message: "text",
    cause: "text",
    attempts: "integer",
    violations: "text",
  }),
  table("mafw_missing", itemKey, { state: "text" }),
  table("mafw_due", { id: "generated" }, { step_id: "integer", items: "text" }),
  table("mafw_output", { path: "text" }, { ...itemKey, checksum: "text", stamp: "text" }),
  table("mafw_shape", { id: "text" }, { definition: "text", items: "integer" }),
  table(
    "mafw_column",
    { table_name: "text", column_name: "text" },
    { type: "text", label: "text", unit: "text", made: "integer" },
  ),
  table("mafw_contribution", itemKey, { digest: "text", content: "blob" }),
  table(
    "mafw_record",
    { step_id: "integer", record_key: "text" },
    { row_id: "integer", digest: "text", table_names: "text", label: "text", item: "text" },
  ),
  table("mafw_dispute", { step_id: "integer", id: "text" }, { item: "text", state: "text", message: "text" }),
  table("mafw_revision", { table_name: "text", part: "text" }, { revision: "integer" }),
  {
    ...table("mafw_stretch", { table_name: "text", stretch: "integer" }, { revision: "integer" }),
    indexes: [{ columns: ["table_name", "revision"] }],
  },
  table("mafw_partial", { ...itemKey, reduction: "integer", node: "integer" }, { content: "blob" }),
  table("mafw_sentinel", { table_name: "text" }, { row_key: "text" }),
  table("mafw_edit", { table_name: "text", row_key: "text" }, {}),
  table(
    "mafw_event",
    { id: "generated" },
    { at: "integer", step: "text", item: "text", kind: "text", message: "text" },
  ),
  table("mafw_request", { id: "generated" }, { holder: "text", request: "text", taken: "integer", answer: "text" }),
  table("mafw_correction", { table_name: "text", row_key: "text" }, { cells: "text" }),
  table(
    "mafw_aside",
    { id: "generated" },
    { table_name: "text", item: "text", at: "integer", content: "text", entries: "integer" },
  ),
  {
    ...table(
      "mafw_aside_link",
      { aside_id: "integer", role: "integer" },
      { table_name: "text", row_key: "text", foreign_key: "text" },
    ),
    indexes: [{ columns: ["table_name", "row_key"] }],
  },
  changeTable,
  valueLogTable,
].map((definition) => ({
  ...definition,
  // Two texts of full length would not fit in one MySQL key.
  columns: definition.columns.map((column) =>
    ![changeTable, valueLogTable].includes(definition) && /^(table|column)_name$/.test(column.name)
      ? { ...column, maxLength: 64 }
      : column,
  ),
}));

export async function readMeta(db: Database, name: string): Promise<string | undefined> {
  const [row] = await db.values<[string | null]>("select value from mafw_meta where name = ?", [name]);
  return row?.[0] ?? undefined;
}

export async function writeMeta(db: Database, name: string, value: string): Promise<void> {
  await db.insert("mafw_meta", ["name", "value"], [[name, value]], { upsertOn: ["name"] });
}

/** The format of the engine's tables, or undefined if there are none yet. One newer than this mafw's is refused. */
export async function storedFormat(db: Database, schema: Schema, steps = migrations): Promise<number | undefined> {
  const stored = schema.tables.has("mafw_meta") ? await readMeta(db, "format") : undefined;
  if (stored === undefined) return undefined;
  if (Number(stored) <= steps.length + 1) return Number(stored);
  throw new UserError({
    message: `${db.label} has format ${stored}, and this mafw knows formats up to ${steps.length + 1}. Nothing was changed.`,
    hint: "Upgrade mafw.",
  });
}

/** Creates the engine's tables, or brings them to the current format. */
export async function ensureFormat(db: Database, schema: Schema, steps = migrations): Promise<void> {
  const stored = await storedFormat(db, schema, steps);
  for (let format = stored ?? steps.length + 1; format <= steps.length; format++) {
    await steps[format - 1]?.(db);
    await writeMeta(db, "format", String(format + 1));
  }
  const complete = async (): Promise<void> => {
    for (const definition of engineTables) if (!isInPlace(definition, schema)) await db.ensureTable(definition);
    if (stored === undefined) await writeMeta(db, "format", String(steps.length + 1));
  };
  // A commit for each table would be a fifth of a small project's first run.
  await (stored === undefined && db.dialect.transactionalDdl ? db.transaction(complete) : complete());
}

/** Whether a table exists with all its columns and foreign keys, which spares the database a closer look. */
export function isInPlace(definition: TableDefinition, schema: Schema): boolean {
  const stored = schema.tables.get(definition.name);
  return (
    stored !== undefined &&
    definition.columns.every(({ name }) => stored.columns.some((column) => column.name === name)) &&
    definition.foreignKeys.every((key) => hasForeignKey(stored, key))
  );
}

export const hasForeignKey = ({ foreignKeys }: TableDefinition, { table, columns }: ForeignKey): boolean =>
  foreignKeys.some((key) => key.table === table && key.columns.join() === columns.join());
