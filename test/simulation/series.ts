import fc from "fast-check";
import { test } from "vitest";
import { histories, runHistory } from "./history.js";
import { firstSeed, isOrdinaryRun, replay, series } from "./settings.js";

/** A series is run in two halves, each from a test file of its own, so that it can use two cores. */
export function testHalfOfSeries(half: 0 | 1) {
  const seed = 2 * firstSeed + half;
  for (const { kind, count: total } of series) {
    const count = replay ? 0 : (total + 1 - half) >> 1;
    const title = `${count} of ${total} histories from seed ${firstSeed} end as a fresh sync does, on ${kind.name}`;
    test(title, { skip: !kind.available || count === 0, timeout: 0 }, async () => {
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
}
