// The Runs lab from scratch, with a Query per run, beside DuckDB.
import { importBesideDuckdb } from "../support/beside-duckdb.mjs";
import { report } from "../support/harness.mjs";
import { runsLab } from "../support/labs.mjs";

const { megabytes } = await importBesideDuckdb("Runs from scratch", await runsLab(), 3, 2);
report("  mafw's memory", megabytes, "MB", { atMost: 300 });
