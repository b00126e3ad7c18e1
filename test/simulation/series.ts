import fc from "fast-check";
import { test } from "vitest";
import type { DatabaseKind } from "../support/databases.js";
import { histories, runHistory } from "./history.js";
import { firstSeed, isOrdinaryRun, replay, series } from "./settings.js";

const historiesPerReport = 50;
const mostFailures = 5;

/** A series is run in two halves, each from a test file of its own, so that it can use two cores. */
export function testHalfOfSeries(half: 0 | 1) {
  for (const { kind, count: total } of series) {
    const count = replay ? 0 : (total + 1 - half) >> 1;
    const title = `${count} of ${total} histories from seed ${firstSeed} end as a fresh sync does, on ${kind.name}`;
    test(title, { skip: !kind.available || count === 0, timeout: 0 }, () => runHalf(half, count, kind));
  }
}

/** A long series tells of a failure at once and goes on, so that one run finds several. */
async function runHalf(half: number, count: number, kind: DatabaseKind) {
  const tell = (text: string) => isOrdinaryRun || process.stdout.write(`Half ${half + 1}: ${text}\n`);
  const property = fc.asyncProperty(histories, (history) => runHistory(history, kind));
  const before = process.cpuUsage();
  const failures: Error[] = [];
  for (let done = 0; done < count && failures.length < (isOrdinaryRun ? 1 : mostFailures); ) {
    const { failed, numRuns, errorInstance } = await fc.check(property, {
      seed: 2 * firstSeed + half,
      path: String(done),
      numRuns: Math.min(historiesPerReport, count - done),
      unbiased: true,
    });
    done += numRuns;
    if (failed) {
      const { message, cause } = errorInstance as Error;
      failures.push(new Error(`History ${done} fails, and shrinks to this:\n${message}`, { cause }));
      tell(`history ${done} fails:\n${message}`);
    }
    const { user, system } = process.cpuUsage(before);
    tell(
      `${done} histories, ${failures.length} failed, ${Math.round((done * 60e6) / (user + system))} per processor minute`,
    );
  }
  if (failures.length > 0) throw new AggregateError(failures, `${failures.length} histories failed.`);
}
