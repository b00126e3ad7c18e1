import fc from "fast-check";
import { type Family, noArguments, operation } from "../family.js";
import type { World } from "../world.js";

const joined = "from peak p join input_file f on f.id = p.input_file_id";
export const viewDefinitions = [
  `select filename, peak ${joined}`,
  `select filename, points as peak ${joined} where points > 1`,
  "select filename, v as peak from reading r join input_file f on f.id = r.input_file_id",
];

export const tablesBehindViews = (name: string) => (name === "run_view" ? ["input_file", "reading", "peak"] : [name]);

const made = () => ({
  view: undefined as string | undefined,
  factor: undefined as number | undefined,
  /** Every view so far. */
  views: [] as string[],
});

export function noteView(world: World, select: string | undefined) {
  world.memory(made).view = select;
  if (select) world.memory(made).views.push(select);
}

async function dropView(world: World) {
  if (world.memory(made).view) await world.sql("drop view run_view");
  noteView(world, undefined);
}

/** Only SQLite takes a view whose tables do not exist yet. */
export async function createView(world: World, select: string) {
  await dropView(world);
  try {
    await world.sql(`create view run_view as ${select}`);
    noteView(world, select);
  } catch (error) {
    if (world.kind.name === "sqlite") throw error;
    world.tell("(refused)");
  }
}

async function calibrate(world: World, factor: number) {
  const memory = world.memory(made);
  if (memory.factor === undefined) {
    await world.sql("create table calibration (id integer primary key, factor integer)");
    await world.sql(`insert into calibration values (1, ${factor})`);
  } else await world.sql(`update calibration set factor = ${factor}`);
  memory.factor = factor;
}

/** No event tells `watch` of a change of the schema. */
async function untilRescan(world: World) {
  if (world.lab.isWatching) await world.lab.advance(11);
}

export const ownTables: Family = {
  operations: {
    createView: operation(3, fc.record({ select: fc.constantFrom(...viewDefinitions) }), async (world, { select }) => {
      await createView(world, select);
      await untilRescan(world);
    }),
    dropView: operation(1, noArguments, (world) => dropView(world).then(() => untilRescan(world))),
    calibrate: operation(2, fc.record({ factor: fc.integer({ min: 1, max: 3 }) }), async (world, { factor }) => {
      const isNew = world.memory(made).factor === undefined;
      await calibrate(world, factor);
      if (isNew) await untilRescan(world);
    }),
  },

  async prepareFresh(world, fresh) {
    const { view, factor } = world.memory(made);
    if (view) await createView(fresh, view);
    if (factor !== undefined) await calibrate(fresh, factor);
  },

  async completeFresh(world, fresh) {
    await completeView(world, fresh);
    await addColumnsKeptByViews(world, fresh);
  },
};

async function completeView(world: World, fresh: World) {
  const { view } = world.memory(made);
  if (!view) return;
  const isLate = !fresh.memory(made).view;
  if (isLate) await createView(fresh, view);
  const works = await (await fresh.client()).values("select * from run_view").then(Boolean, () => false);
  // A view keeps alive the columns that it needs, so one that fits no fresh database goes from both.
  for (const each of works ? [] : [world, fresh]) await dropView(each).then(() => untilRescan(each));
  if (!works) await world.catchUp();
  if (!works || isLate) await fresh.catchUp();
}

/** A column that a view kept from being dropped has become the user's, so the fresh lab gets it too. */
async function addColumnsKeptByViews(world: World, fresh: World) {
  const { views } = world.memory(made);
  if (views.length === 0) return;
  const [db, freshDb] = [await world.client(), await fresh.client()];
  const [{ tables }, { tables: freshTables }] = [await db.describe(), await freshDb.describe()];
  const mafws = (await db.values("select table_name, column_name from mafw_column")).map((row) => row.join());
  const kept = tablesBehindViews("run_view").flatMap((table) =>
    (tables.get(table)?.columns ?? [])
      .filter(({ name }) => views.some((view) => view.split(/\W+/).includes(name)))
      .filter(({ name }) => !mafws.includes(`${table},${name}`))
      .filter(({ name }) => freshTables.get(table)?.columns.every((column) => column.name !== name))
      .map(({ name }) => `alter table ${table} add column ${name} bigint`),
  );
  for (const statement of kept) await fresh.sql(statement);
  if (kept.length > 0) await fresh.catchUp("--retry");
}
