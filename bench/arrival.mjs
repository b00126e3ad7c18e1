// Under `watch`: 2,000 files a second for 30 seconds. The backlog is the files written whose rows are not yet there.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { median, numberFiles, report, startWatch, until } from "./support/harness.mjs";

const [perSecond, seconds, known] = [2000, 30, 1000];
const folder = await numberFiles(known);
const watch = await startWatch(folder);
const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
const newest = db.prepare(`select max(id) - ${known} from reading`).pluck();

const backlogs = [];
const startedAt = performance.now();
let written = 0;
while (written < perSecond * seconds) {
  for (
    const due = Math.min(perSecond * seconds, ((performance.now() - startedAt) * perSecond) / 1000);
    written < due;
    written++
  ) {
    const below = join(folder, "raw", `new${Math.floor(written / 1000)}`);
    if (written % 1000 === 0) mkdirSync(below);
    writeFileSync(join(below, `f${written}.dat`), `${written}.5\n`);
  }
  backlogs.push(written - newest.get());
  await sleep(10);
}
const endedAt = performance.now();
await until(() => newest.get() >= written);
const third = Math.floor(backlogs.length / 3);
report("Files written", (written * 1000) / (endedAt - startedAt), "/s");
report("Median backlog, first third", median(backlogs.slice(0, third)), "files");
report("Median backlog, last third", median(backlogs.slice(-third)), "files");
report("From the last file to its row", performance.now() - endedAt, "ms");
db.close();
await watch.stop();
