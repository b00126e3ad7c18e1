import { expect, test } from "vitest";
import { suggestTimestamp } from "../../src/formats/table/timestamp.js";
import { read } from "./read.js";
import { zip } from "./zip-writer.js";

const timestamp = ["date", "clock"];
const log = (...lines: string[]) => `Date;Clock;p [mbar]\n${lines.map((line) => `${line};2,172E-06\n`).join("")}`;
const times = (content, options = {}, file?: string) =>
  read(content, { timestamp, ...options }, file).rows.map(([time]) => time);

test("the joined column comes first, and the others are as without it", () => {
  const text = log("21.12.2026;23:59:59", "22.12.2026;00:00:00");
  const { columns, rows } = read(text, { timestamp: ["Date", "Clock"] });
  expect(columns[0]).toMatchObject({ name: "timestamp", type: "datetime" });
  expect(rows.map(([time]) => time)).toEqual(["2026-12-21T23:59:59", "2026-12-22T00:00:00"]);
  expect({ columns: columns.slice(1), rows: rows.map((row) => row.slice(1)) }).toEqual({
    columns: read(text).columns,
    rows: read(text).rows,
  });
});

test.each([
  ["21.12.2026;9:05", "2026-12-21T09:05:00"],
  ["21.12.2026;12:06:56,25", "2026-12-21T12:06:56.250"],
  ["21.12.2026;12:06:56.123456", "2026-12-21T12:06:56.123456"],
  ["21.12.2026;12:06:56 AM", "2026-12-21T00:06:56"],
  ["21.12.2026;2:05\u202fpm", "2026-12-21T14:05:00"],
  ["31.12.2026;24:00", "2027-01-01T00:00:00"],
  ["21.12.2026;00:30:00+01:00", "2026-12-20T23:30:00.000Z"],
  ["21.12.2026 00:00:00;08:00:00", "2026-12-21T08:00:00"],
  ["21.12.2026;", null],
  ["21.12.2026;N/A", null],
  [";12:00:00", null],
])("%s is %s", (line, time) => {
  expect(times(log("20.12.2026;10:00:00", line, "20.12.2026;10:00:00"))[1]).toBe(time);
});

test("a late date that puts the month first changes the earlier times too", () => {
  expect(times(log("3/4/2026;10:00", "3/14/2026;11:00"))).toEqual(["2026-03-04T10:00:00", "2026-03-14T11:00:00"]);
});

test("`types` for the clock, a name that is taken and keys that come late in JSON do no harm", () => {
  expect(times(log("21.12.2026;00:01:00"), { types: { clock: { unit: "s" } } })).toEqual(["2026-12-21T00:01:00"]);
  expect(read("Date,Timestamp,v\n2026-12-21,10:00,1\n", { timestamp: ["date", "timestamp"] }).table).toEqual([
    ["timestamp_2", "date", "timestamp", "v"],
    ["2026-12-21T10:00:00", "2026-12-21", "10:00", 1],
  ]);
  const json = '[{"v": 1}, {"v": 2, "date": "2026-12-21", "clock": "10:00"}]';
  expect(times(json, {}, "log.json")).toEqual([null, "2026-12-21T10:00:00"]);
});

test("a workbook's date and time cells are joined, also where each hides the other half", () => {
  const head = ["Date", "Clock"].map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join("");
  const row = (date: number, clock: number) => `<row><c s="1"><v>${date}</v></c><c s="2"><v>${clock}</v></c></row>`;
  const book = zip({
    "xl/workbook.xml": '<workbook><sheet name="Log" r:id="s"/></workbook>',
    "xl/_rels/workbook.xml.rels":
      '<Relationships><Relationship Id="s" Type="/worksheet" Target="s.xml"/><Relationship Id="t" Type="/styles" Target="styles.xml"/></Relationships>',
    "xl/styles.xml":
      '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="21"/></cellXfs></styleSheet>',
    "xl/s.xml": `<worksheet><sheetData><row>${head}</row>${row(46377, 0)}${row(46377, 0.75)}</sheetData></worksheet>`,
  });
  expect(times(book, {}, "log.xlsx")).toEqual(["2026-12-21T00:00:00", "2026-12-21T18:00:00"]);
  const hidden = "Date,Clock\n2026-12-21T18:00:00,2026-12-21T18:00:00\n2026-12-21,1899-12-30T19:00:00\n";
  expect(times(hidden)).toEqual(["2026-12-21T18:00:00", "2026-12-21T19:00:00"]);
});

test.each([
  [log("21.12.2026;10:00", "21.12.2026;25:00"), timestamp, /data\.csv:3: column "clock": "25:00" is not a time of day/],
  [log("21.12.2026;10:00", "21.12.2026;ERR"), timestamp, /set `missing = \["ERR"\]`/],
  [log("21.12.2026;10:00", "32.12.2026;10:00"), timestamp, /data\.csv:3: column "date": "32.12.2026"/],
  [log("21.12.26;10:00"), timestamp, /data\.csv:2: column "date".*set `date_order = "dmy"`/s],
  [log("21.12.2026 09:00;10:00"), timestamp, /data\.csv:2: column "date".*has a time of day already/],
  [log("21.12.2026;10:00"), ["clock", "date"], /column of dates first/],
  [log("21.12.2026;10:00"), ["date", "clok"], /names "clok", but the file has no such column.*"clock"/s],
])("what cannot be joined fails the file, with its place (%#)", (text, names, message) => {
  expect(() => read(text, { timestamp: names })).toThrow(message);
});

test.each([
  ["Date,Clock,v\n2026-12-21,10:00:00,1\n", ["date", "clock"]],
  ["Uhr,Tag,v\n9:00 PM,2026-12-21,1\n", ["tag", "uhr"]],
  ["Date,Elapsed,v,Time\n2026-12-21,00:00:10,1,10:00\n", ["date", "time"]],
  ["Date,Duration,v\n2026-12-21,00:00:10,1\n", undefined],
  ["Date,Clock,v\n2026-12-21 10:00,10:00,1\n", undefined],
  ["Date,Clock,v\n2026-12-21,noon,1\n", undefined],
])("the pair suggested for %j is %j", (text, pair) => {
  const { columns, rows } = read(text);
  expect(suggestTimestamp(columns.map((column, at) => ({ ...column, values: rows.map((row) => row[at]) })))).toEqual(
    pair,
  );
});
