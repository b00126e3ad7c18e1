// What a capable user would do instead of mafw: read everything again. The argument is what to select for each file.
import { DuckDBInstance } from "@duckdb/node-api";

const instance = await DuckDBInstance.create("duck.db");
const db = await instance.connect();
await db.run("create table reading as select * from read_csv('raw/**/*.csv', filename = true)");
await db.run(`create table run_summary as select filename, ${process.argv[2]} from reading group by filename`);
db.closeSync();
instance.closeSync();
