// Ten lines appended to the Logger lab, and their way to hourly means: among 2,000,000 rows beside among 1,000.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { race, report, startWatch, until } from "../support/harness.mjs";
import { lines, loggerLab, runMeasures, scaled, steeringWith } from "../support/labs.mjs";

const sql = `select floor(time_s / 3600) as hour, ${runMeasures} from reading group by hour`;
const steering = steeringWith({ Query: `for_each = "input_file"\ntable = "hourly"\nsql = "${sql}"` });

async function watchedLog(firstRows) {
  const folder = await loggerLab({ rows: firstRows, steering });
  const watch = await startWatch(folder);
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const counted = db.prepare("select 3600 * hour + points from hourly order by id desc limit 1").pluck();
  let rows = firstRows;
  return {
    async append() {
      await sleep(100);
      appendFileSync(join(folder, "raw/log.csv"), lines(0, rows, 10, 1));
      const appendedAt = performance.now();
      rows += 10;
      await until(() => counted.get() === rows);
      return { seconds: (performance.now() - appendedAt) / 1000 };
    },
    close: () => watch.stop().then(() => db.close()),
  };
}

const [short, long] = [await watchedLog(1000), await watchedLog(scaled(2_000_000))];
const times = await race(41, { short: short.append, long: long.append });
for (const log of [short, long]) await log.close();
report("Ten lines appended to 1,000, to hourly means", times.short.seconds * 1000, "ms");
report("Ten lines appended to the Logger lab, to hourly means", times.long.seconds * 1000, "ms");
report("  over that with 1,000", times.long.seconds / times.short.seconds, "times", { atMost: 1.5 });
