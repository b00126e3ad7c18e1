// One new run's way to a summary of all rows: among 2,000 runs beside among 20, and beside the bare SQL and DuckDB.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { mafw, measure, median, race, report, reportRun, startWatch, until } from "../support/harness.mjs";
import { duckdbFromScratch, runMeasures, runsLab, scaled, steeringWith, writeRun } from "../support/labs.mjs";

const queries = {
  channel: `select channel, ${runMeasures} from reading group by channel`,
  run: `select input_file_id as run, ${runMeasures} from reading group by input_file_id`,
  // The lab's new names sort into the middle, so most of this summary's rows move with each.
  filename: `select filename, ${runMeasures} from reading join input_file f on f.id = input_file_id group by filename`,
  median: "select channel, count(*) as points, median(voltage_v) as median_v from reading group by channel",
};

async function openLab(runs) {
  const folder = await runsLab({ runs, steering: steeringWith() });
  const sync = () => measure([...mafw, "sync", "lab.toml"], folder);
  await sync();
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  let count = runs;
  return {
    folder,
    /** Makes this the lab's one summary. */
    summarise(name) {
      const query = { [`Query#${name}`]: `table = "by_${name}"\nsql = "${queries[name]}"` };
      writeFileSync(join(folder, "lab.toml"), steeringWith(query));
      return sync();
    },
    syncNewRun() {
      writeRun(folder, count++);
      return sync();
    },
    async watchNewRun(name) {
      const points = db.prepare(`select sum(points) from by_${name}`).pluck();
      const version = db.prepare("pragma data_version").pluck();
      await sleep(200);
      writeRun(folder, count++);
      const writtenAt = performance.now();
      // Asking only after a commit keeps the asking from slowing what it measures.
      let seen;
      await until(() => {
        const before = seen;
        seen = version.get();
        return seen !== before && points.get() === count * 2000;
      });
      return { seconds: (performance.now() - writtenAt) / 1000 };
    },
    bareSql(name) {
      const startedAt = performance.now();
      db.prepare(queries[name]).all();
      return { seconds: (performance.now() - startedAt) / 1000 };
    },
  };
}

const runs = scaled(2000);
const among = `among ${runs.toLocaleString("en")}`;
const [few, many] = [await openLab(20), await openLab(runs)];
reportRun("DuckDB imports everything again", await duckdbFromScratch(many.folder));

for (const name of ["channel", "run", "filename"]) {
  await few.summarise(name);
  reportRun(`By ${name}: the first sync`, await many.summarise(name));
  report(`By ${name}: the bare SQL`, median([0, 1, 2].map(() => many.bareSql(name).seconds)), "s");
  const synced = await race(3, { few: few.syncNewRun, many: many.syncNewRun });
  const watches = [await startWatch(few.folder), await startWatch(many.folder)];
  const watched = await race(9, { few: () => few.watchNewRun(name), many: () => many.watchNewRun(name) });
  for (const watch of watches) await watch.stop();
  for (const [mode, times] of Object.entries({ sync: synced, watch: watched })) {
    report(`By ${name}: a new run ${among}, ${mode}`, times.many.seconds * 1000, "ms");
    report("  against among 20", times.many.seconds / times.few.seconds, "times", { atMost: 1.5 });
  }
}

await many.summarise("median");
const watch = await startWatch(many.folder);
const whole = await race(3, { mafw: () => many.watchNewRun("median"), bare: () => many.bareSql("median") });
await watch.stop();
report(`Medians, which run whole: a new run ${among}, watch`, whole.mafw.seconds, "s");
report("  against the bare SQL", whole.mafw.seconds / whole.bare.seconds, "times", { atMost: 1.3 });
