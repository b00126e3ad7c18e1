import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import type { Database, DatabaseSettings } from "../../src/db/database.js";
import { openDatabase } from "../../src/db/open.js";
import {
  absorbMoments,
  addRow,
  noMoments,
  type StatisticName,
  statisticOf,
  statistics,
} from "../../src/db/statistics.js";
import type { SqlValue } from "../../src/db/table.js";
import { databases } from "../support/databases.js";

const names = Object.keys(statistics) as StatisticName[];
const postgresql = databases.find(({ name }) => name === "postgresql");
type Rows = [group: number, x: SqlValue, y: SqlValue][];

async function filled(
  rows: Rows,
  settings: DatabaseSettings = { engine: "sqlite", path: ":memory:" },
  type = "double precision",
) {
  const db = await openDatabase(settings);
  onTestFinished(() => db.close());
  await db.run(`create table t (g integer, x ${type}, y ${type})`);
  await db.insert("t", ["g", "x", "y"], rows);
  return db;
}

async function onServer(rows: Rows) {
  const made = await postgresql.create("");
  onTestFinished(() => made.drop());
  return filled(rows, made.settings);
}

const calls = (y = "y", x = "x") => names.map((name) => `${name}(${statistics[name].isPaired ? `${y}, ${x}` : y})`);
const byGroup = (db: Database, selected = calls()) =>
  db.values<(number | null)[]>(`select ${selected} from t group by g order by g`);

function expectAgreement(ours: (number | null)[][], theirs: (number | null)[][]) {
  const snapped = ours.map((row, at) =>
    row.map((value, place) => {
      const other = theirs[at]?.[place] ?? null;
      return value !== null && other !== null && Math.abs(value - other) <= 1e-9 * Math.abs(other) ? other : value;
    }),
  );
  expect(snapped).toEqual(theirs);
}

const noise = (at: number) => Math.sin(at * at * 12.9898);
/** A noisy line, with a null in each column now and then. */
const series = (group: number, length: number, point: (x: number, y: number) => number[]): Rows =>
  Array.from({ length }, (_, at) => {
    const [x, y] = point(at / 10 + noise(at), 3 * noise(at + 0.5) - at / 20);
    return [group, at % 13 === 5 ? null : x, at % 17 === 7 ? null : y];
  });

test.skipIf(!postgresql.available)("the statistics agree with PostgreSQL's to 1e-9", async () => {
  const coarse = (value: number) => Math.round(value * 1024) / 1024;
  const rows: Rows = [
    [0, null, null],
    [1, 1e9 + 1, 1e9 + 2],
    ...([
      [2, 1e9 + 1, 1e9 + 2],
      [2, 1e9 + 4, 1e9 - 7],
    ] as Rows),
    ...([
      [3, 1, null],
      [3, null, 2],
      [3, 3, 4],
    ] as Rows),
    ...series(4, 5, (_, y) => [7, y]),
    ...series(5, 5, (x) => [x, 7]),
    ...series(6, 2000, (x, y) => [x, y]),
    ...series(7, 2000, (x, y) => [x * 1e-9, y * 1e-12]),
    ...series(8, 2000, (x, y) => [1e9 + coarse(x), 1e9 + coarse(y)]),
    ...series(9, 2000, (x, y) => [1e9 + 1e3 * x, 1e9 + 1e3 * y]),
  ];
  const [ours, theirs] = [await filled(rows), await onServer(rows)];
  expectAgreement(await byGroup(ours), await byGroup(theirs));
  const ofNone = `select ${calls()} from t where g < 0`;
  expect(await ours.values(ofNone)).toEqual(await theirs.values(ofNone));
});

test.skipIf(!postgresql.available)("a spread of 1e-3 near 1e9, which costs PostgreSQL digits, costs none", async () => {
  const rows = series(0, 2000, (x, y) => [1e9 + x * 1e-4, 1e9 + y * 1e-4]);
  const [ours, theirs] = [await filled(rows), await onServer(rows)];
  // Taking the offset off is exact, and changes only the intercept.
  const shifted = calls("y - 1e9", "x - 1e9").map((call) =>
    call.startsWith("regr_intercept") ? `${call} + 1e9 * (1 - regr_slope(y - 1e9, x - 1e9))` : call,
  );
  expectAgreement(await byGroup(ours), await byGroup(theirs, shifted));
});

test("neither the size of the values nor that of whole numbers costs digits", async () => {
  const triple = (group: number, of: (value: number) => SqlValue): Rows => [1, 2, 3].map((at) => [group, at, of(at)]);
  const db = await filled(
    [
      ...triple(0, (at) => 1_700_000_000_000_000_000n + BigInt(at)),
      ...triple(1, (at) => at * 2 ** 1000),
      ...triple(2, (at) => at * 2 ** -1070),
      ...triple(3, () => 0.1),
      ...triple(4, (at) => ` ${-2 * at}.0`),
    ],
    undefined,
    "blob",
  );
  expect(await byGroup(db, ["stddev(y)", "regr_slope(y, x)", "corr(y, x)"])).toEqual([
    [1, 1, 1],
    [2 ** 1000, 2 ** 1000, 1],
    [2 ** -1070, 2 ** -1070, 1],
    [0, 0, null],
    [2, -2, -1],
  ]);
});

test("a word is an error that quotes it, and an infinite value gives null", async () => {
  const db = await filled([
    [0, 1, "n/a"],
    [0, 2, 3],
  ]);
  await expect(db.values("select stddev(y) from t")).rejects.toThrow('stddev() needs numbers, but got the text "n/a".');
  expect(await db.values("select var_pop(x * 9e999) from t")).toEqual([[null]]);
});

test("a moving window gives what its rows alone give", async () => {
  const db = await filled(series(0, 60, (x, y) => [x, 1e9 + y]).map(([, x, y], at) => [at, x, at === 20 ? 1e200 : y]));
  const moving = calls().map((call) => `${call} over (order by g rows 4 preceding)`);
  const alone = calls().map((call) => `(select ${call} from t where g between outer_t.g - 4 and outer_t.g)`);
  expect(await db.values(`select ${moving} from t`)).toEqual(
    await db.values(`select ${alone} from t outer_t order by g`),
  );
});

test("however the rows are ordered and split, the result is the same to the last bit", () => {
  const value = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.double({ min: 1e9, max: 1e9 + 1, noNaN: true }),
  );
  const momentsOf = (pairs: number[][]) => {
    const moments = noMoments(true);
    for (const [y, x] of pairs) addRow(moments, y, x);
    return moments;
  };
  const isSame = (pairs: number[][], cut: number) => {
    const merged = momentsOf(pairs.slice(cut).reverse());
    absorbMoments(merged, momentsOf(pairs.slice(0, cut)));
    expect(names.map((name) => statisticOf(name, merged))).toEqual(
      names.map((name) => statisticOf(name, momentsOf(pairs))),
    );
  };
  fc.assert(fc.property(fc.array(fc.tuple(value, value)), fc.nat(10), isSame), {
    seed: Number(process.env.MAFW_TEST_SEED ?? 1),
  });
});
