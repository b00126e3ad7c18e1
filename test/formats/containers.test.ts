import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { splitRecords } from "../../src/formats/delimited.js";
import { read } from "./read.js";
import { zip } from "./zip-writer.js";

describe("encodings", () => {
  const latin1 = (text: string) => Buffer.from(text, "latin1");
  const padding = "0,plain\n".repeat(40_000);

  test("a code page that shows only late in the file is found", () => {
    const { rows, facts } = read(latin1(`n,unit\n${padding}1,\xb0C \x80\n`));
    expect([rows.at(-1), facts.encoding]).toEqual([[1, "°C €"], "windows-1252"]);
  });

  test.each([0, 1, 2, 3, 4])("characters, quotes and line ends may straddle chunks (shifted by %i)", (shift) => {
    const text = `n,${"x".repeat(shift + 1)}\r\n${'1,"€\r\n""😀"\r\n'.repeat(70_000)}2`;
    for (const encoding of ["utf8", "utf16le"] as const) {
      const bytes = Buffer.from(text, encoding);
      const { rows, notes } = read(bytes, { whole_lines: true });
      expect([rows.length, new Set(rows.map(String))]).toEqual([70_000, new Set(['1,€\n"😀'])]);
      expect(notes).toEqual(["Line 140002 has no line end yet and is left out."]);
    }
  });

  test("another script is not read as Western text", () => {
    const cyrillic = latin1("n,name\n1,\xcf\xf0\xee\xe1\xe0\n");
    expect(() => read(cyrillic)).toThrow(/:2: .*`encoding`: windows-1251 gives "Проба"/);
    expect(read(cyrillic, { encoding: "cp1251" }).rows).toEqual([[1, "Проба"]]);
  });

  test("a change of encoding is refused with its line", () => {
    const mixed = Buffer.concat([Buffer.from(`n,µ\n${padding}`), latin1("1,\xb0C\n")]);
    expect(() => read(mixed)).toThrow(/:40002: The file mixes UTF-8/);
  });
});

describe("gzip", () => {
  const packed = gzipSync("t,u\n0,1.5\n");

  test("members that were appended are read too", () => {
    expect(read(Buffer.concat([packed, gzipSync("1,2.5\n")])).rows).toEqual([
      [0, 1.5],
      [1, 2.5],
    ]);
    expect(read(gzipSync('{"a": 1}\n'), {}, "x.jsonl.gz").table).toEqual([["a"], [1]]);
  });

  test("a cut, a wrong checksum and a bomb are refused", () => {
    expect(() => read(packed.subarray(0, -3))).toThrow(/damaged or cut short/);
    expect(() => read(packed.with(-6, 0))).toThrow(/damaged or cut short/);
    const member = gzipSync(`${" ".repeat(2 ** 20)}\n`);
    expect(() => read(Buffer.concat([packed, ...Array(2000).fill(member)]))).toThrow(/more than 500 times its size/);
  });
});

describe("JSON", () => {
  const json = (text: string, options = {}) => read(text, options, "data.json");

  test.each([
    '[{"t": 0, "u": 1.5}, {"u": 2.5, "t": 1},]',
    '{"t": 0, "u": 1.5}\r\n\r\n{"t": 1, "u": 2.5}',
    '{"gain": 5, "tags": ["a"], "run": {"data": [{"t": 0, "u": 1.5}, {"t": 1, "u": 2.5}]}}',
    '{"t": [0, 1], "u": [1.5, 2.5], "gain": 5}',
    '{"columns": ["t", "u"], "index": [0, 1], "data": [[0, 1.5], [1, 2.5]]}',
    '[["t", "u"], [0, 1.5], [1, 2.5]]',
    '[{"t": "0", "u": "1.5"}, {"t": 1, "u": "2.5"}]',
  ])("%s", (text) => {
    expect(json(text).table).toEqual([
      ["t", "u"],
      [0, 1.5],
      [1, 2.5],
    ]);
  });

  test("is known by its content too", () => {
    expect(read('{"a": 1}\n{"a": 2}\n', {}, "run.log").table).toEqual([["a"], [1], [2]]);
    expect(read("[1, 2]", {}, "run.txt").table).toEqual([["c1"], [1], [2]]);
  });

  test("keeps identifiers, flattens objects and takes keys that come late", () => {
    const { table, types } = json(
      '{"code": "012", "at": "2025-03-04", "p": {"x": NaN}, "n": 12345678901234567890}\n' +
        '{"code": "\\u00b5", "p": {"x": 1.234}, "list": [1, {"a": "b"}], "ok": true}',
    );
    expect(table).toEqual([
      ["code", "at", "p_x", "n", "list", "ok"],
      ["012", "2025-03-04", null, "12345678901234567890", null, null],
      ["µ", null, 1.234, null, '[1,{"a":"b"}]', 1],
    ]);
    expect(types).toEqual(["text", "datetime", "real", "text", "text", "boolean"]);
  });

  test("values beside the table are its preamble", () => {
    expect(json('{"meta": {"gain": 5}, "rows": [{"a": 1}]}').preamble).toEqual([{ key: "meta.gain", value: "5" }]);
  });

  test("options choose a list and drop an unfinished line", () => {
    expect(json('{"a": [{"x": 1}], "b": [{"y": 2}]}', { sheet: "b" }).table).toEqual([["y"], [2]]);
    expect(read('{"a": 1}\n{"a": 2', { whole_lines: true }, "log.jsonl").rows).toEqual([[1]]);
  });

  test.each([
    ['{"a": 1}\n{"a": 2', /:2: .*cut short/],
    ['[{"a": 1},\n{"a": "OVER"}]', /:2: column "a": "OVER" stands in a column of numbers/],
    ['[\n{"a": 1, "a": 2}]', /:2: The key "a" occurs twice/],
    ["{'a': 1}", /:1: This is not valid JSON: expected a key/],
    ['{"a": [{"x": 1}], "b": [{"y": 2}]}', /several tables: "a", "b".*`sheet`/],
    ["[".repeat(1e6), /nested more than 100 levels deep/],
    ['[{"a": "x\\u0000"}]', /NUL/],
    [" ", /empty/],
  ])("%#: is refused", (text, message) => {
    expect(() => json(text)).toThrow(message);
  });
});

describe("workbooks", () => {
  /** Written by openpyxl. */
  const runs = readFileSync(join(import.meta.dirname, "../fixtures/formats/runs.xlsx"));

  const workbook = (rows: string, properties = "") =>
    zip({
      "xl/workbook.xml": `<x:workbook>${properties}<x:sheet name="S" r:id="a"/></x:workbook>`,
      "xl/_rels/workbook.xml.rels":
        '<R><Relationship Id="a" Type="x/worksheet" Target="s.xml"/><Relationship Type="x/styles" Target="styles.xml"/></R>',
      "xl/styles.xml":
        '<s><numFmt numFmtId="164" formatCode="0.0 &quot;days&quot;"/><cellXfs><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs></s>',
      "xl/s.xml": `<sheetData>${rows}</sheetData>`,
    });

  test("the first sheet with a table is read, with its preamble, units and dates", () => {
    const { table, columns, preamble, notes } = read(runs);
    expect(table).toEqual([
      ["sample", "day", "started", "voltage", "stable", "duration"],
      ["007", "2025-03-04", "2025-03-04T13:05:07", 1.234, 1, "00:01:30"],
      ["012", "2025-03-05", "2025-03-05T00:00:00", null, 0, "12:00:00"],
      ["120", "2025-03-16", "2025-03-16T23:59:59", 4200, null, null],
    ]);
    expect(columns[3]).toMatchObject({ unit: "mV", line: 6 });
    expect(preamble).toEqual([
      { key: "Operator", value: "Zoë" },
      { key: "Gain", value: "2.5" },
    ]);
    expect(notes[0]).toBe('Sheet "Run 1" is read, not "Notes", "Run 2"; `sheet` chooses.');
  });

  test("`sheet` chooses by name or position", () => {
    for (const sheet of ["Run 2", 3])
      expect(read(runs, { sheet }).table).toEqual([
        ["x", "y"],
        [1, 2],
        [3, 4.5],
      ]);
    expect(() => read(runs, { sheet: "run2" })).toThrow(/no sheet "run2". Did you mean "Run 2"/);
  });

  test("inline and rich text, cells without positions, formulas and the 1904 system", () => {
    const header =
      '<c t="inlineStr"><is><r><t>d</t></r><r><t>ay</t></r><rPh><t>x</t></rPh></is></c><c t="str"><v>n</v></c>';
    const rows = `<row>${header}</row><row><c s="1"><v>366</v></c><c><f>1+1</f><v>2</v></c></row>`;
    expect(read(workbook(rows, '<x:workbookPr date1904="1"/>')).table).toEqual([
      ["day", "n"],
      ["1905-01-01", 2],
    ]);
  });

  test("what is damaged or no workbook is refused", () => {
    expect(() => read(runs.subarray(0, -100))).toThrow(/damaged or cut short/);
    expect(() => read(workbook("<row><c><v>1</c></row>"))).toThrow(/The workbook is damaged/);
    expect(() => read(workbook('<row r="3"><c r="B3"><f>A1</f></c></row>'))).toThrow(/:3:2: .*never calculated/);
    expect(() => read(zip({ "a.csv": "1" }))).toThrow(/a zip archive, but not an xlsx workbook/);
  });

  test("no changed byte gives other rows or a crash", () => {
    const expected = read(runs).table;
    for (let at = 0; at < runs.length; at += 23) {
      let found: unknown;
      try {
        found = read(runs.with(at, (runs[at] ?? 0) ^ 0x55)).table;
      } catch (error) {
        expect(String(error)).toMatch(/^UserError/);
        continue;
      }
      expect(found, `byte ${at}`).toEqual(expected);
    }
  });
});

test("raw records keep their spaces and their place", () => {
  expect(splitRecords(Buffer.from('a; b\n\n"x;y";\n'), "x.csv", ";")).toEqual([["a", " b"], [], ["x;y", ""]]);
});
