import { expect, test, vi } from "vitest";
import { chartLimits, KeptCharts, type Progress } from "../../src/dashboard/charts/kept-charts.js";

/** Each read takes 100 ms of a clock that the test moves, and gives its own number. */
function setUp(limits = {}) {
  const clock = { now: 0 };
  vi.spyOn(performance, "now").mockImplementation(() => clock.now);
  const kept = new KeptCharts<number>({ ...chartLimits, waitMs: 1, ...limits });
  let reads = 0;
  const read = async (progress: Progress<number>) => {
    progress.count(10);
    clock.now += 100;
    return ++reads;
  };
  return {
    clock,
    find: (wanted = {}) => kept.find({ key: "a", version: "1", isEngineWorking: false, read, ...wanted }),
  };
}

test("new data is read after a rest while the engine works, and the answer says that it is behind", async () => {
  const { clock, find } = setUp();
  expect([await find(), await find()]).toEqual([{ chart: 1 }, { chart: 1 }]);
  const changed = { version: "2", isEngineWorking: true };
  expect(await find(changed)).toEqual({ chart: 1, askAgainMs: 5000 });
  clock.now += 5000;
  expect(await find(changed)).toEqual({ chart: 2 });
  clock.now += 20_000;
  expect(await find(changed)).toEqual({ chart: 3 });
});

test("the rows that are kept are bounded, and too many are refused", async () => {
  const { find } = setUp({ rows: 25 });
  const found = [];
  for (const key of "abacab") found.push((await find({ key })).chart);
  expect(found).toEqual([1, 2, 1, 3, 1, 4]);
  expect((await setUp({ rows: 5 }).find()).message).toContain("at most 5 rows");
});

test("a long read shows its preview, and ends when nobody asks", async () => {
  const { clock, find } = setUp();
  let progress: Progress<number> | undefined;
  const read = (given: Progress<number>) => new Promise(() => (progress = given));
  expect(await find({ read })).toMatchObject({ chart: undefined, reading: 0 });
  progress?.preview(7);
  progress?.count(30);
  expect(await find({ read })).toMatchObject({ chart: 7, reading: 30 });
  clock.now += chartLimits.abandonedMs + 1;
  progress?.count(1);
  expect(() => progress?.count(1)).toThrow();
});

test("the preview of a plot with too many rows stays, with the reason", async () => {
  const { find } = setUp({ rows: 5 });
  const read = async (progress: Progress<number>) => {
    progress.preview(7);
    progress.count(10);
  };
  await find({ read });
  expect(await find({ read })).toEqual({ chart: 7, message: expect.stringContaining("at most 5 rows") });
});

test("a failure that is not the plot's is told once, and then tried again", async () => {
  const { find } = setUp();
  await expect(find({ read: () => Promise.reject(new Error("The database is away.")) })).rejects.toThrow("away");
  expect(await find()).toEqual({ chart: 1 });
});
