// What `mafw export` costs in each format, and whether its memory grows with the rows. Run `npm run build` first.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { mafw, measure, report, reportRun, scratch } from "./support/harness.mjs";
import { scaled } from "./support/labs.mjs";

const rows = scaled(4_000_000);
const folder = scratch();
writeFileSync(join(folder, "lab.toml"), 'processors_to_run = ["Query"]\n[Query]\nsql = "select 1"\ntable = "one"\n');
new Sqlite(join(folder, "lab.db"))
  .exec(`
    create table reading (id integer primary key, time datetime, voltage real, current real, channel text);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < ${rows})
    insert into reading select i, strftime('%Y-%m-%dT%H:%M:%f', 1.7e9 + i / 10.0, 'unixepoch'), sin(i), cos(i), 'ch' || (i % 4) from n`)
  .close();

async function exported(format, count) {
  const sql = `select * from reading where id <= ${count}`;
  const run = await measure([...mafw, "export", "lab.toml", "--sql", sql, "-o", `out.${format}`], folder);
  reportRun(`${count.toLocaleString("en")} rows as ${format}`, run);
  return run;
}

for (const [format, count] of Object.entries({ csv: rows, parquet: rows, xlsx: Math.min(rows, 1_000_000) })) {
  const [few, many] = [await exported(format, Math.ceil(count / 4)), await exported(format, count)];
  report(`Memory for four times the rows, as ${format}`, many.megabytes / few.megabytes, "times", { atMost: 1.5 });
}
