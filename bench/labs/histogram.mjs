// Under `watch`: from one new run in the Runs lab to a histogram of all its rows, beside the plain way.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { mafw, measure, median, report, reportRun, startWatch, until } from "../support/harness.mjs";
import { runsLab, scaled, steeringWith, writeRun } from "../support/labs.mjs";

const [runs, rounds] = [scaled(2000), 7];
const steering = (rows) => steeringWith({ Plotter: `${rows}\nkind = "hist"\nx = "voltage_v"\noutput = "voltage.png"` });
const folder = await runsLab({ runs, steering: steering('table_name = "reading"') });
const picture = () => readFileSync(join(folder, "voltage.png"));

await measure([...mafw, "sync", "lab.toml"], folder);
const watch = await startWatch(folder);
const seconds = [];
for (let round = 0; round < rounds; round++) {
  const [before, startedAt] = [picture(), performance.now()];
  writeRun(folder, runs + round);
  await until(() => !picture().equals(before), 5);
  seconds.push((performance.now() - startedAt) / 1000);
  await sleep(1000);
}
await watch.stop();
const maintained = picture();

// No partial results are kept for a subquery.
writeFileSync(join(folder, "lab.toml"), steering('sql = "select * from (select voltage_v from reading) r"'));
const plain = await measure([...mafw, "sync", "lab.toml"], folder);
assert.ok(picture().equals(maintained), "The maintained histogram differs from the one of all rows.");

report(`A new run among ${runs}, to a histogram of all rows`, median(seconds), "s", { atMost: 1 });
report("  the first one, which loads the plotting libraries", seconds[0], "s");
reportRun("  the same picture from all rows", plain);
