import { expect, test } from "vitest";
import { timeComparisons } from "../../../src/db/sql/time-comparisons.js";
import { parse } from "../../../src/db/sql/tokens.js";
import { volatileParts } from "../../../src/db/sql/volatile.js";

const sources = (engine, sql) => volatileParts(parse(sql, engine), engine).map(({ source }) => source);

test.each([
  ["sqlite", "clock", "date('NOW', '-1 day'); julianday(); strftime('%s'); unixepoch('subsec'); CURRENT_TIMESTAMP"],
  ["sqlite", "clock", "timediff(coalesce(stop, 'now'), start)"],
  ["sqlite", "random", "abs(random()); randomblob(4)"],
  ["sqlite", undefined, "date(t); strftime('%s', t, 'subsec'); state = 'now'; 1 /* random() */; r.current_time; now"],
  ["postgresql", "clock", "pg_catalog.now(); age(t); 'today'::date; date 'now'; t >= 'yesterday'; localtime"],
  ["postgresql", "random", "random(); gen_random_uuid(); t tablesample system (1)"],
  ["postgresql", undefined, "age(a, b); day = 'today'; day <> 'today'; t tablesample system (1) repeatable (7)"],
  ["mysql", "clock", "now(3); unix_timestamp(); utc_date; curdate()"],
  ["mysql", "random", "rand(); uuid()"],
  ["mysql", undefined, "unix_timestamp(t); rand(7); constructor()"],
])("%s finds %s in each of: %s", (engine, source, parts) => {
  for (const part of parts.split("; ")) expect(sources(engine, `select ${part}`), part).toEqual(source ? [source] : []);
});

test.each([
  ["r.t >= datetime('now')", ["t"]],
  ["datetime('now') < r.t", ["t"]],
  ["t not between x and datetime('now')", ["t"]],
  ["max(t) < current_timestamp", ["t"]],
  ["t > (select datetime(max(t), '-1 hour') from r)", ["t"]],
  ["t > '2026-01-01 12:00'", ["t"]],
  ["t > strftime('%Y-%m-%d %H', 'now')", ["t"]],
  ["datetime(t) > datetime('now')", []],
  ["v between a and b and datetime(t) > '2026-01-01 12:00'", []],
  ["t > strftime('%Y-%m-%dT%H', 'now') and t > date('now')", []],
])("%s compares %j as text with a time that has a space", (condition, columns) => {
  const found = timeComparisons(parse(`select 1 from r where ${condition}`, "sqlite"), "sqlite");
  expect(found.map(({ column }) => column)).toEqual(columns);
});
