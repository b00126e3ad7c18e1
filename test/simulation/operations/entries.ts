import fc from "fast-check";
import type { Row } from "../../../src/db/table.js";
import { entriesSetAside } from "../../../src/engine/inspect/aside.js";
import { type Family, operation, pick } from "../family.js";
import { type PlacedRow, placedRows } from "../snapshot.js";
import { pickFrom, type World } from "../world.js";

export interface Entry {
  kind: "note" | "correction" | "remark";
  table: string;
  /** No other entry has it, and no file. */
  value: number;
  /** The file that its row came from; empty for a summary. */
  file: string;
  /** The label of its row's sample, in the sheet that has labels. */
  label: string | undefined;
}

export const entered = () => ({
  entries: [] as Entry[],
  /** The user has deleted rows, whose entries need not come back. */
  hasDeleted: false,
  /** Names that have held the same content, and so may be one file that has moved. */
  namesOf: new Map<string, Set<string>>(),
});

export const labelledSheet = "sheets/labelled.csv";

/** No step reads `spare`, so the fresh lab need not know of corrections to it. */
const sheetOf = (rows: [label: string, sample: number, mass: number][]) =>
  `label,sample,mass,batch,spare\n${rows.map(([label, sample, mass]) => `${label},${sample},${mass},A,1\n`).join("")}`;

const sheets = fc.uniqueArray(
  fc.tuple(fc.constantFrom("P", "Q", "R", "S"), fc.constantFrom(1, 2), fc.constantFrom(1, 2)),
  {
    maxLength: 4,
    selector: ([label]) => label,
  },
);

/** The file and the label that a row comes from, through the rows that it refers to. */
export function originOf(tables: Map<string, PlacedRow[]>, { row, link, place }: PlacedRow) {
  const parent = link && tables.get(link.slice(0, -3))?.find((other) => other.row.id === row[link]);
  const label: string | undefined =
    (row.label as string | null) ?? (parent ? originOf(tables, parent).label : undefined);
  return { file: /^.*?\.csv/.exec(place)?.[0] ?? "", label };
}

/** The rows that hold an entry now. */
export async function rowsWith(world: World, { kind, table, value }: Entry) {
  const tables = await placedRows(world);
  const client = await world.client();
  const ids = kind === "remark" ? await client.values(`select target from remark_${table} where words = ${value}`) : [];
  const holds = (row: Row) =>
    kind === "remark"
      ? ids.flat().includes(row.id ?? null)
      : Number(row[kind === "note" ? `note_${table}` : "spare"]) === value;
  return (tables.get(table) ?? []).filter(({ row }) => holds(row)).map((row) => originOf(tables, row));
}

export async function valuesSetAside(world: World) {
  const client = await world.client();
  const aside = await entriesSetAside({ db: client, schema: await client.describe() });
  return aside.map(({ table, value, row }) => `${table.replace("remark_", "")} ${value ?? row.words}`);
}

function writeSheet(world: World, content: string) {
  world.tell(`write ${labelledSheet}: ${JSON.stringify(content)}`);
  world.write(labelledSheet, content);
}

async function enter(world: World, kind: Entry["kind"], table: string, which: number) {
  if (table === "sample" && !world.files.has(labelledSheet))
    writeSheet(
      world,
      sheetOf([
        ["P", 1, 1],
        ["Q", 2, 1],
        ["R", 1, 2],
      ]),
    );
  // A row that `watch` replaced between the look at it and the edit would not take the entry.
  await world.catchUp();
  const tables = await placedRows(world);
  const column = kind === "note" ? `note_${table}` : "spare";
  const isFree = (row: Row) =>
    kind === "remark" || (kind === "note" ? (row[column] ?? null) === null : Number(row.spare) === 1);
  const free = (tables.get(table) ?? []).filter(({ row, place }) => isFree(row) && !place.includes("no row"));
  const labelled = free.filter(({ row }) => row.label);
  const chosen = pickFrom(labelled.length > 0 ? labelled : free, which);
  if (!chosen) return;

  const { entries } = world.memory(entered);
  const value = 900_001 + entries.length + world.story.length * 100;
  if (kind === "remark") {
    await world.sql(
      `create table if not exists remark_${table} (words bigint primary key, target bigint,
      foreign key (target) references ${table} (id) on delete cascade)`.replace(/\s+/g, " "),
    );
    await world.sql(`insert into remark_${table} values (${value}, ${chosen.row.id})`);
  } else {
    if (!(column in chosen.row)) await world.sql(`alter table ${table} add column ${column} bigint`);
    await world.sql(`update ${table} set ${column} = ${value} where id = ${chosen.row.id}`);
  }
  entries.push({ kind, table, value, ...originOf(tables, chosen) });
}

const tables = fc.oneof(
  fc.constant("sample"),
  fc.constantFrom("input_file", "reading", "peak", "scaled", "batch_total"),
);

/** Notes, corrections and rows of the user's that refer to results; and a sheet whose lines come, go and move. */
export const entries: Family = {
  operations: {
    enter: operation(
      10,
      fc.record({ kind: fc.constantFrom("note" as const, "remark" as const), table: tables, pick }),
      (world, { kind, table, pick }) => enter(world, kind, table, pick),
    ),
    correct: operation(3, fc.record({ pick }), (world, { pick }) => enter(world, "correction", "sample", pick)),
    writeLabelledSheet: operation(8, fc.record({ rows: sheets }), (world, { rows }) =>
      writeSheet(world, sheetOf(rows)),
    ),
  },

  async afterOperation(world, name) {
    const memory = world.memory(entered);
    for (const [path, content] of world.files)
      memory.namesOf.set(content, (memory.namesOf.get(content) ?? new Set()).add(path));
    if (name !== "deleteRow" && name !== "emptyTable") return;
    memory.hasDeleted = true;
    // What the user has just deleted is not mafw's to keep. A running `watch` may move an entry between two looks.
    const remaining: Entry[] = [];
    for (const entry of memory.entries) {
      const isAside = async () => (await valuesSetAside(world)).includes(`${entry.table} ${entry.value}`);
      if ((await isAside()) || (await rowsWith(world, entry)).length > 0 || (await isAside())) remaining.push(entry);
    }
    memory.entries = remaining;
  },
};
