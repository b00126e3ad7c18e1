import fc from "fast-check";
import { test } from "vitest";
import { histories, runHistory } from "./history.js";
import { database, isOrdinaryRun, replay, seed, series } from "./settings.js";

if (replay)
  test("the given history ends as a fresh sync does", () => runHistory(JSON.parse(replay as string), database));

for (const { kind, count } of replay ? [] : series) {
  const title = `${count} histories from seed ${seed} end as a fresh sync does, on ${kind.name}`;
  test(title, { skip: !kind.available, timeout: 0 }, async () => {
    const before = process.cpuUsage();
    const property = fc.asyncProperty(histories, (history) => runHistory(history, kind));
    const { failed, numRuns, errorInstance } = await fc.check(property, { seed, numRuns: count, unbiased: true });
    if (failed) {
      const { message, cause } = errorInstance as Error;
      throw new Error(`History ${numRuns} fails, and shrinks to this:\n${message}`, { cause });
    }
    const { user, system } = process.cpuUsage(before);
    if (!isOrdinaryRun) console.log(`${Math.round((count * 60e6) / (user + system))} histories per processor minute`);
  });
}
