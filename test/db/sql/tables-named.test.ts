import { expect, test } from "vitest";
import { checkSelect } from "../../../src/db/sql/check-select.js";
import { mayNameColumn, tablesNamed } from "../../../src/db/sql/tables-named.js";
import { mentions } from "../../../src/db/sql/tokens.js";

test.each([
  ["sqlite", "select * from a, b x left join c on c.i = x.i, d order by 1, 2", "a b c d"],
  ["sqlite", "select (select 1 from a), 1. from (b join (c, d)) where x in e and y in (1, z)", "a b c d e"],
  ["sqlite", 'select \'from x\' /* from y */ from [a b], `c`, main."d""" -- from z', 'a b c d"'],
  ["sqlite", "select * from json_each((select j from a)), b group by x, y limit 1, 2", "a b"],
  ["sqlite", "with t as (select * from u), u(x) as (select * from a) select * from t, main.u", "a u"],
  ["sqlite", "select * from (with t as (select 1) select * from t), t", "t"],
  ["sqlite", "select a is not distinct from b, t.from from t window w as (), v as ()", "t"],
  ["postgresql", "with a as (select * from a) select * from a", "a"],
  ["postgresql", "select extract(year from d), substring(s from 1 for 2), position(a in b) from only t", "t"],
  ["postgresql", "select $x$ from a $x$, E'\\' from b' /* /* */ from c */ from d, lateral (table e) f", "d e"],
  ["postgresql", "select * from unnest(x) with ordinality as u(v, n), rows from (f(), g()), t", "t"],
  ["postgresql", "select * from a join b on a.x = any(array[1, y]), c", "a b c"],
  [
    "postgresql",
    "with recursive r as (select * from a, r) cycle x, y set z using p, s as (table b) select * from r, s",
    "a b",
  ],
  ["mysql", "select 'it\\'s from a', 1--1 from b straight_join c use index for join (i), d # from e", "b c d"],
  ["mysql", "select straight_join x from a union (select 1 from dual)", "a"],
])("%s: %s", (engine, sql, tables) => {
  expect(tablesNamed(sql, engine).join(" ")).toBe(tables);
});

test("a name is mentioned only outside strings and comments", () => {
  expect(mentions('select "Row_Index" from t', "row_index", "sqlite")).toBe(true);
  expect(mentions("select 'id', t.idx /* id */ from t", "id", "sqlite")).toBe(false);
});

test("a query loses its ending and nothing else", () => {
  expect(checkSelect("-- why\n(select ';') union values (1) ; -- done", "postgresql")).toBe(
    "-- why\n(select ';') union values (1)",
  );
});

test.each([
  ["sqlite", " -- nothing", /empty/],
  ["sqlite", "select 1;\ndelete from t", /more follows the ";" on line 1/],
  ["sqlite", "with t as (select 1)\ndelete from u", /line 2 has "delete"/],
  ["sqlite", "pragma user_version = 1", /"pragma"/],
  ["sqlite", "select\n'open", /string that starts on line 2/],
  ["sqlite", "select (1", /parenthesis/],
  ["sqlite", `select ${"(".repeat(5000)}`, /deep/],
  ["postgresql", "with t as (delete from u returning *) select * from t", /"delete"/],
  ["postgresql", "select * into copy from t", /INTO/],
  ["postgresql", "select * from t for update", /locks/],
  ["mysql", "select 1 /*! , 2 */ from t", /execute/],
])("refusal %#", (engine, sql, message) => {
  expect(() => checkSelect(sql, engine)).toThrow(message);
});

test.for([
  ["select count(*) from peak", false],
  ["select peak.id as peak from run, peak", false],
  ["select max(Peak) from peak", true],
  ['select p."peak" from peak p', true],
  ["select 1 from peak join run using (peak)", true],
] as const)("%s may name the column peak: %s", ([sql, expected]) => {
  expect(mayNameColumn(sql, "peak", "sqlite")).toBe(expected);
});
