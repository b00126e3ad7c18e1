// The Shots lab from scratch, with a Query per shot, beside DuckDB.
import { importBesideDuckdb } from "../support/beside-duckdb.mjs";
import { shotsLab } from "../support/labs.mjs";

await importBesideDuckdb("Shots from scratch", await shotsLab(), 3, 0.6);
