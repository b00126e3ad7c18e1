import fc from "fast-check";
import { type Family, operation, pick } from "../family.js";
import { placedRows } from "../snapshot.js";
import { pickFrom, type World } from "../world.js";

const editable = { reading: "v", sample: "mass", peak: "peak", scaled: "scaled", input_file: "sample" };
const table = fc.constantFrom(...Object.keys(editable), "sheet_file", "batch_total", "trace", "converted");

interface Edit {
  table: string;
  id: number;
  column: string;
  /** No other edit has it, and no file. */
  value: number;
}

const edits = (): Edit[] => [];

async function idsOf(world: World, table: string, column = "id") {
  const client = await world.client();
  if (!(await client.describe()).tables.get(table)?.columns.some(({ name }) => name === column)) return [];
  return (await client.values<[number]>(`select id from ${table} where ${column} is not null order by id`)).flat();
}

const update = (world: World, { table, id, column, value }: Edit) =>
  world.sql(`update ${table} set ${column} = '${value}' where id = ${id}`);

/** SQLite's own shell leaves foreign keys off. */
async function remove(world: World, statement: string, cascade: boolean) {
  const switchable = !cascade && world.kind.name === "sqlite";
  if (switchable) await world.sql("pragma foreign_keys = off");
  await world.sql(statement);
  if (switchable) await (await world.client()).run("pragma foreign_keys = on");
}

export const handEdits: Family = {
  operations: {
    editRow: operation(
      4,
      fc.record({ table: fc.constantFrom(...(Object.keys(editable) as (keyof typeof editable)[])), pick }),
      async (world, { table, pick }) => {
        const column = editable[table];
        const id = pickFrom(await idsOf(world, table, column), pick);
        if (id === undefined) return;
        const edit = { table, id, column, value: 7001 + 100 * world.memory(edits).length };
        world.memory(edits).push(edit);
        await update(world, edit);
      },
    ),
    deleteRow: operation(
      4,
      fc.record({ table, pick, cascade: fc.boolean() }),
      async (world, { table, pick, cascade }) => {
        const id = pickFrom(await idsOf(world, table), pick);
        if (id !== undefined) await remove(world, `delete from ${table} where id = ${id}`, cascade);
      },
    ),
    emptyTable: operation(1, fc.record({ table, cascade: fc.boolean() }), async (world, { table, cascade }) => {
      if ((await idsOf(world, table)).length > 0) await remove(world, `delete from ${table}`, cascade);
    }),
  },

  /** The edits that still stand are made in the fresh lab too. What follows from them is then computed by force. */
  async completeFresh(world, fresh) {
    if (world.memory(edits).length === 0) return;
    const rows = await placedRows(world);
    const standing = world.memory(edits).flatMap((edit) => {
      const found = rows.get(edit.table)?.find(({ row }) => Number(row[edit.column]) === edit.value);
      return found ? [{ ...edit, place: found.place }] : [];
    });
    const graph = await fresh.lab.inspect(async ({ steps }) => steps.map(({ name, writes }) => ({ name, writes })));
    for (const [at, { writes }] of graph.entries()) {
      const isLastWriter = (table: string) => graph.findLastIndex((step) => step.writes.includes(table)) === at;
      const own = standing.filter(({ table }) => writes.includes(table) && isLastWriter(table));
      if (own.length === 0) continue;
      const freshRows = await placedRows(fresh);
      for (const edit of own) {
        const id = freshRows.get(edit.table)?.find(({ place }) => place === edit.place)?.row.id;
        if (id !== undefined) await update(fresh, { ...edit, id: id as number });
      }
      await fresh.catchUp(...graph.slice(at + 1).flatMap(({ name }) => ["--force", name]));
    }
  },
};
