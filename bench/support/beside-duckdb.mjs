import assert from "node:assert/strict";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import Sqlite from "better-sqlite3";
import { race, report, reportRun } from "./harness.mjs";
import { duckdbFromScratch, mafwFromScratch } from "./labs.mjs";

/** Times a lab from scratch in mafw and in DuckDB, and checks that they agree. Returns mafw's figures. */
export async function importBesideDuckdb(title, folder, rounds, atMost) {
  const { mafw, duckdb } = await race(rounds, {
    mafw: () => mafwFromScratch(folder),
    duckdb: () => duckdbFromScratch(folder),
  });
  const totals = "select count(*), sum(points), sum(mean_v), sum(peak_a) from run_summary";
  const ours = new Sqlite(join(folder, "lab.db")).prepare(totals).raw().get();
  const duck = await (await DuckDBInstance.create(join(folder, "duck.db"))).connect();
  const [theirs] = (await duck.runAndReadAll(totals)).getRows();
  for (const [at, value] of ours.entries())
    assert.ok(Math.abs(value / Number(theirs[at]) - 1) < 1e-9, `mafw gives ${ours}, and DuckDB ${theirs}.`);

  reportRun(`${title}: mafw`, mafw);
  reportRun(`${title}: DuckDB`, duckdb);
  report("  mafw over DuckDB", mafw.seconds / duckdb.seconds, "times", { atMost });
  return mafw;
}
