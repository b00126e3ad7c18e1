// Ten times the Runs lab beside the Runs lab: the first import, and a new run's way to a summary of all rows.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { median, removeAll, report, reportRun, startWatch, until } from "./support/harness.mjs";
import { mafwFromScratch, queryPerRun, runMeasures, runsLab, scaled, steeringWith, writeRun } from "./support/labs.mjs";

const steering = steeringWith({
  ...queryPerRun,
  "Query#all": `table = "by_channel"\nsql = "select channel, ${runMeasures} from reading group by channel"`,
});

async function figures(runs) {
  const folder = await runsLab({ runs, steering });
  const first = await mafwFromScratch(folder);
  const watch = await startWatch(folder);
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const points = db.prepare("select sum(points) from by_channel").pluck();
  const times = [];
  for (let run = runs; run < runs + 7; run++) {
    writeRun(folder, run);
    const writtenAt = performance.now();
    await until(() => points.get() === (run + 1) * 2000);
    times.push(performance.now() - writtenAt);
    await sleep(1000);
  }
  db.close();
  await watch.stop();
  removeAll(folder, "raw", "lab.db");
  reportRun(`${runs.toLocaleString("en")} runs: first import`, first);
  report(`${runs.toLocaleString("en")} runs: a new run to the summary`, median(times), "ms");
  return { importSeconds: first.seconds, newRunMs: median(times) };
}

const [one, ten] = [await figures(scaled(2000)), await figures(scaled(20_000))];
report("Ten times the runs: first import", ten.importSeconds / one.importSeconds, "times", { atMost: 12 });
report("Ten times the runs: a new run", ten.newRunMs / one.newRunMs, "times", { atMost: 3 });
