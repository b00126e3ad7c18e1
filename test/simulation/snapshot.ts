import type { Row } from "../../src/db/table.js";
import type { World } from "./world.js";

export interface PlacedRow {
  row: Row;
  /** Says which row it is without any id: "a.csv/2" is the third that the item of a.csv made. */
  place: string;
  /** The column that refers to its item's row. */
  link: string | undefined;
}

/** The rows of all tables but the engine's own. */
export async function placedRows(world: World) {
  const client = await world.client();
  const tables = new Map<string, PlacedRow[]>();
  const names = [...(await client.describe()).tables.values()].filter(({ name }) => !/^(mafw|remark)_/.test(name));
  const stored = new Map<string, Row[]>();
  for (const { name, primaryKey } of names)
    stored.set(name, await client.all(`select * from ${client.dialect.quote(name)} order by ${primaryKey.join()}`));

  const place = (name: string): PlacedRow[] => {
    const known = tables.get(name);
    if (known) return known;
    const writers = world.steps.filter(({ role, keys }) =>
      [keys.table ?? role, keys.preamble_table, keys.output_table].includes(name),
    );
    const parents = writers.flatMap(({ name, keys }) =>
      name.startsWith("Trace") ? "input_file" : (keys.for_each ?? []),
    );
    const isSource = writers.some(({ keys }) => keys.input_folder);
    const listsOutputs = writers.some(({ keys }) => keys.output_table === name);
    const counts = new Map<string, number>();
    const rows = (stored.get(name) ?? []).map((row) => {
      const parent = parents.find((table) => (row[`${table}_id`] ?? null) !== null) as string | undefined;
      const link = parent && `${parent}_id`;
      const above = parent && (place(parent).find((other) => other.row.id === row[link as string])?.place ?? "no row");
      const owner = isSource ? String(row.filename) : listsOutputs ? `${above}/${row.filename}` : (above ?? "");
      counts.set(owner, (counts.get(owner) ?? -1) + 1);
      return { row, link, place: `${owner}/${counts.get(owner)}` };
    });
    tables.set(name, rows);
    return rows;
  };
  for (const name of stored.keys()) place(name);
  return tables;
}

const outputFolders = ["out", "elsewhere", "second", "plots", "made"];

export const outputsOf = ({ lab }: World) =>
  outputFolders.flatMap((folder) => lab.list(folder).map((name) => `${folder}/${name}`));

/** `entriesKept` looks after these. */
const isEntered = (column: string) => column.startsWith("note_") || column === "spare";

const isId = (column: string) => /(^|_)id(_\d+)?$/.test(column);

/** All results, a line for each, with nothing that may depend on history: generated ids, and columns that are empty. */
export async function snapshot(world: World) {
  const { tables } = await (await world.client()).describe();
  const lines: string[] = [];
  for (const [table, rows] of await placedRows(world)) {
    for (const { row, place, link } of rows) {
      const kindOf = (column: string) => tables.get(table)?.columns.find(({ name }) => name === column)?.kind;
      const cells = Object.entries(row)
        .filter(([column, value]) => value !== null && column !== "id" && !isEntered(column) && column !== link)
        .map(([column, value]) => (isId(column) ? column : `${column}=${value} (${kindOf(column)})`));
      lines.push(`${table} ${place}: ${cells.sort().join(", ")}`);
    }
  }
  for (const path of outputsOf(world)) lines.push(`${path}: ${world.lab.read(path)}`);
  const status = await world.status();
  for (const { processor, item, state, message } of status.problems)
    lines.push(`${processor} ${state}: ${item.replace(/\d+$/, "")}${state === "violated" ? ` ${message}` : ""}`);
  for (const [name, { current, waiting, failed, skipped, blocked }] of Object.entries(status.processors))
    lines.push(`${name}: ${JSON.stringify({ current, waiting, failed, skipped, blocked })}`);
  return { lines: lines.sort(), status };
}
