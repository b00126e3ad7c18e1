import { expectCloseRows } from "../../support/summaries.js";
import type { Invariant } from "../family.js";
import type { World } from "../world.js";

async function compare(world: World) {
  const step = world.steps.find(({ role }) => role === "summary");
  const status = step && (await world.lab.status()).processors[step.name];
  if (!step || status?.current !== 1) return;
  const client = await world.client();
  const expected = await client.values(step.keys.sql as string);
  const names = await client.stream(step.keys.sql as string, [], () => {});
  const stored = await client.all(`select * from ${step.keys.table} order by id`);
  // A column that mixes numbers and text is stored as text.
  const like = (value: unknown, other: unknown) =>
    value !== null && typeof other === "number" ? Number(value) : value;
  const rows = stored.map((row, at) => names.map(({ name }, place) => like(row[name], expected[at]?.[place])));
  expectCloseRows(rows, expected, "The summary differs from its plain SQL");
}

/** A maintained summary has the rows of its SQL, in their order, whenever it is current. */
export const equalsPlainSql: Invariant = {
  beforeSync: async (world) => () => compare(world),
  atEnd: compare,
};
