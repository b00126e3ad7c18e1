import { expect, test } from "vitest";
import { textOf } from "../../../src/db/sql/incremental/clauses.js";
import { columnsUsed, rowQueryOf } from "../../../src/db/sql/incremental/row-query.js";
import { summaryQueryOf } from "../../../src/db/sql/incremental/summary-query.js";
import type { ColumnKind, TableDefinition } from "../../../src/db/table.js";

const table = (name: string, columns: Record<string, ColumnKind>, key = "id"): TableDefinition => ({
  name,
  columns: Object.entries(columns).map(([column, kind]) => ({ name: column, kind })),
  primaryKey: [key],
  foreignKeys: [],
  indexes: [],
});
const tables = [
  table("reading", { id: "integer", file_id: "integer", t: "real", v: "real", channel: "text" }),
  table("peak", { id: "integer", file_id: "integer", height: "real" }),
  table("file", { id: "integer", filename: "text", checksum: "text", sample: "text" }),
  table("sample", { name: "text", mass: "real" }, "name"),
];
const summary = (sql: string) => summaryQueryOf(sql, "sqlite", tables);

test.each([
  ["select count(*), sum(v) from reading;", []],
  ["select channel from reading group by 1", ["channel"]],
  ["select floor(t / 60) m, avg(v) v from reading group by m order by v desc limit 3", ["floor(t / 60)"]],
  ["select 60 * FLOOR(r.t/60), max(v) - min(v) from reading r group by floor(t / 60)", ["floor(t / 60)"]],
  ["select round(t) as t, max(v) from reading group by t", ["t"]],
  [
    "select filename, mass, avg(v) from file f, sample, reading where f.id = file_id and name = sample group by file_id",
    ["file_id"],
  ],
  ["select count(*) filter (where v > 0), max(min(v), 0) from reading where t is distinct from 0", []],
])("the keys of %s are found", (sql, keys) => {
  const query = summary(sql);
  expect(query.keys.map((key) => textOf(query, key))).toEqual(keys);
  expect(query.main.table.name).toBe("reading");
});

test.each([
  ["select * from reading", "no GROUP BY"],
  ["select median(v) from reading", "median()"],
  ["select count(distinct v) from reading", "DISTINCT"],
  ["select sum(v) over () from reading", "window function"],
  ["select avg(v) from reading where v > (select avg(v) from reading)", "subquery"],
  ["select avg(v) from reading where (file_id in peak)", "subquery"],
  ["select avg(v) from (select * from reading)", "subquery"],
  ["with r as (select * from reading) select avg(v) from r", "WITH"],
  ["select avg(v) from reading union select 1", "UNION"],
  ["select avg(v) from reading where random() > 0", "random()"],
  ["select avg(v) from reading where t > unixepoch('now') - 60", "clock"],
  ["select avg(v) from reading where t > unixepoch() - 60", "clock"],
  ["select avg(v) from reading where t > current_date", "clock"],
  ["select t, max(v) from reading", '"t" is neither grouped'],
  ["select rowid, max(v) from reading", '"rowid" is neither grouped'],
  ["select t + v * 2, count(*) from reading group by t + v", '"t" is neither grouped'],
  ["select avg(v) as v from reading group by channel having v > 1", '"v" is neither grouped'],
  ["select count(*) from reading group by channel order by t", '"t" is neither grouped'],
  ["select count(*) from some_view", "not a stored table"],
  ["select count(*) from other.reading", "FROM clause"],
  ["select count(*) from sample", "not one whole number"],
  ["select count(*) from reading a join reading b on a.id = b.file_id", "to itself"],
  ["select count(*) from reading join peak using (file_id)", "joins do not all lead"],
  ["select count(*) from reading, file", "joins do not all lead"],
  ["select count(*) from reading join file f on f.id = file_id or 1", "joins do not all lead"],
  ["select count(*) from reading join file f on 1 between 0 and f.id = file_id", "joins do not all lead"],
  ["select count(v) from file f left join reading on f.id = file_id", "LEFT JOIN"],
  ["select count(v) from reading right join file f on f.id = file_id", "RIGHT"],
  ["select count(v) from reading natural join file", "NATURAL"],
])("%s runs whole", (sql, obstacle) => {
  expect(() => summary(sql)).toThrow(obstacle);
});

test.each([
  ["select v, filename", ["id", "filename"]],
  ["select reading.*, sample", ["id", "sample"]],
  ["select *", ["id", "filename", "checksum", "sample"]],
  ["select cast(f as text)", ["id", "filename", "checksum", "sample"]],
])("%s uses only some columns of a joined table", (select, names) => {
  const query = rowQueryOf(`${select} from reading join file f on f.id = file_id`, "postgresql", tables);
  expect(columnsUsed(query, query.lookups[0].parent).map(({ name }) => name)).toEqual(names);
});
