import fc from "fast-check";
import { summarySql } from "../../support/summaries.js";
import { type Family, operation } from "../family.js";
import type { World } from "../world.js";
import { newStep } from "./steering.js";

/** By `t`, a long file gives enough groups for the first of them to be kept. */
const growingSql = "select t, sum(v * 0.1) as total, max(v) as top from reading group by t order by t";

function summarise(world: World, sql: string) {
  if (!world.steps.some(({ role }) => role === "summary")) world.steps.push(newStep("summary"));
  for (const step of world.steps) if (step.role === "summary") step.keys.sql = sql;
  world.tell(`summarise: ${sql}`);
  world.saveSteering();
}

/** It fills more than one stretch of ids. One value in it is the greatest by far, and some are missing. */
function writeLong(world: World, path: string, rows: number) {
  const value = (t: number) => (t === 1030 ? 900 : t % 9 === 4 ? "" : ((t * 7) % 11) / 2);
  world.tell(`write ${rows} rows to ${path}`);
  world.write(path, `t,v\n${Array.from({ length: rows }, (_, t) => `${t},${value(t)}\n`).join("")}`);
}

export const summaries: Family = {
  operations: {
    /** It runs at once, so that the rest of the history meets its partial results. */
    summarise: operation(6, fc.record({ sql: summarySql }), (world, { sql }) => {
      summarise(world, sql);
      return world.catchUp();
    }),
    summariseLongFile: operation(
      1,
      fc.record({ sql: fc.oneof(summarySql, fc.constant(growingSql)), rowsLater: fc.constantFrom(1025, 1100, 1200) }),
      async (world, { sql, rowsLater }) => {
        summarise(world, sql);
        writeLong(world, "raw/s2_r2.csv", 1100);
        await world.catchUp();
        writeLong(world, "raw/s2_r2.csv", rowsLater);
      },
    ),
  },
};
