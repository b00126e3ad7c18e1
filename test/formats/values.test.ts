import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { NumberScanner, readNumber } from "../../src/formats/numbers.js";
import { read, readColumn } from "./read.js";

describe("numbers", () => {
  test.each([
    [
      ["1", "2"],
      [1, 2],
    ],
    [
      ["1,5E+02", "-2,5e-1"],
      [150, -0.25],
    ],
    [
      ["1.5D+02", "−3", "+007", ".5", "5."],
      [150, -3, 7, 0.5, 5],
    ],
    [
      ["1.234", "2.345"],
      [1.234, 2.345],
    ],
    [
      ["1,234", "0,5"],
      [1.234, 0.5],
    ],
    [
      ["1,234", "0.5"],
      [1234, 0.5],
    ],
    [
      ["1.234", "0,5"],
      [1234, 0.5],
    ],
    [
      ["1,234", "1,234,567"],
      [1234, 1234567],
    ],
    [
      ["1.234,5", "1\u00a0234,5", "1 234", "1'234"],
      [1234.5, 1234.5, 1234, 1234],
    ],
    [
      ["007", "0.5"],
      [7, 0.5],
    ],
    [
      ["inf", "-Infinity", "1"],
      [Infinity, -Infinity, 1],
    ],
    [
      ["NA", "1", "", "nan", "#DIV/0!", "-", "null"],
      [null, 1, null, null, null, null, null],
    ],
    [
      ["0.1234567890123456789", "1.7976931348623157e308", "5e-324"],
      [0.12345678901234568, Number.MAX_VALUE, 5e-324],
    ],
  ])("%j", (cells, values) => {
    expect(readColumn(cells)).toEqual({ type: "real", values });
  });

  test("other columns settle a doubtful comma", () => {
    expect(read("a;b\n1,234;0,5\n").rows).toEqual([[1.234, 0.5]]);
    expect(read('a,b\n"1,234",0.5\n').rows).toEqual([[1234, 0.5]]);
  });

  test("the scanner for bytes agrees with the reader for text", () => {
    const scanner = new NumberScanner();
    const spelled = fc.stringMatching(/^[-+]?\d{0,19}[.,]?\d{0,19}([eE][-+]?\d{1,3})?$/);
    const texts = fc.oneof(spelled, fc.double({ noNaN: true }).map(String), fc.stringMatching(/^[-+\d.,eE ]{1,7}$/));
    let scanned = 0;
    fc.assert(
      fc.property(texts, (text) => {
        const value = scanner.scan(Buffer.from(`9${text}9`), 1, text.length + 1);
        if (Number.isNaN(value)) return;
        scanned++;
        expect({ form: scanner.form, value }).toEqual(readNumber(text));
      }),
      { seed: 6, numRuns: 10_000 },
    );
    expect(scanned).toBeGreaterThan(5000);
  });
});

test.each([
  [["12", "007"]],
  [["1", "9007199254740993"]],
  [["NA", "K", "None"]],
  [["1E5", "2A3", "3B7"]],
  [["192.168.100.200"]],
  [["10:00:00", "10:00:01"]],
  [["03/04/25"]],
  [["true", "maybe"]],
])("%j stays text", (cells) => {
  expect(readColumn(cells)).toEqual({ type: "text", values: cells });
});

test("booleans, and a column with no values", () => {
  expect(readColumn(["TRUE", "false", "NA"])).toEqual({ type: "boolean", values: [1, 0, null] });
  expect(readColumn(["", "NaN"])).toEqual({ type: undefined, values: [null, null] });
});

test.each([
  [["2025-03-04", "2025/3/4", "04.03.2025", "4 Mar 2025", "04-MAR-2025", "March 4, 2025"], "2025-03-04"],
  [["2025-03-04 13:05", "2025-03-04T13:05:00.000", "Tue Mar  4 13:05:00 2025"], "2025-03-04T13:05:00"],
  [["8/26/2020 12:02:58 AM"], "2020-08-26T00:02:58"],
  [["24/08/2020 10:54:16,25"], "2020-08-24T10:54:16.250"],
  [["2025-03-30 02:30:00.123456"], "2025-03-30T02:30:00.123456"],
  [["2025-01-01T03:00:00+05:30", "2024-12-31 21:30 UTC", "2024-12-31T16:30:00-0500"], "2024-12-31T21:30:00.000Z"],
])("%j is %s", (cells, iso) => {
  expect(readColumn(cells)).toEqual({ type: "datetime", values: cells.map(() => iso) });
});

test.each([
  ["03/04/2025", "03/14/2025", "2025-03-04"],
  ["03/04/2025", "14/03/2025", "2025-04-03"],
  ["1,234", "0.5", 1234],
  ["12", "007", "12"],
])("%s is read again when %s comes much later", (early, late, value) => {
  const { values } = readColumn([...Array(30_000).fill(early), late]);
  expect([values.length, values[0], values[29_999]]).toEqual([30_001, value, value]);
});

test.each([
  [["1", "OVER", "3"], {}, /^data.csv:3: column "v": "OVER" stands in a column of numbers.*missing.*types/],
  [["1,234", "2,345"], {}, /:2: column "v": "1,234" may be 1.234 or 1234.*`decimal = ","`/],
  [["1.5", "2,5"], {}, /:3: .*another decimal mark than "1.5" on line 2/],
  [["1.5"], { decimal: "," }, /"1.5" is not a number with `decimal = ","`/],
  [["03/04/2025"], {}, /day or the month first.*date_order/],
  [["13/04/2025", "04/13/2025"], {}, /:3: .*month first, but "13\/04\/2025" on line 2/],
  [["13/04/2025"], { date_order: "mdy" }, /not a date with/],
  [["2025-02-28", "2025-02-29"], {}, /:3: .*stands in a column of dates/],
  [["1", "1.5"], { types: { v: "integer" } }, /:3: column "v": "1.5" is not a whole number/],
  [["a"], { types: { v: "real" } }, /"a" stands in a column of numbers/],
])("%j with %j is refused", (cells, options, message) => {
  expect(() => readColumn(cells, options)).toThrow(message);
});

test.each([
  [["1,234"], { decimal: "," }, "real", [1.234]],
  [["1,234"], { decimal: "." }, "real", [1234]],
  [["03/04/2025", "03/04/25"], { date_order: "mdy" }, "datetime", ["2025-03-04", "2025-03-04"]],
  [["25-03-04"], { date_order: "ymd" }, "datetime", ["2025-03-04"]],
  [["1", "-9999.0", "OVER", "2"], { missing: [-9999, "OVER"] }, "real", [1, null, null, 2]],
  [["1", "-9999", "2"], { missing: ["-9999"] }, "real", [1, null, 2]],
  [["1.50", "OVER", "NA"], { types: { v: "text" } }, "text", ["1.50", "OVER", "NA"]],
  [["1.5", "OVER", "OVER"], { types: { V: "number" } }, "real", [1.5, null, null]],
  [["007", "2.0", "9007199254740993"], { types: { v: "integer" } }, "integer", [7, 2, 9007199254740993n]],
  [["yes", "0", "1"], { types: { v: "boolean" } }, "boolean", [1, 0, 1]],
  [[""], { types: { v: "real" } }, "real", [null]],
])("%j with %j", (cells, options, type, values) => {
  expect(readColumn(cells, options)).toEqual({ type, values });
});

describe("units", () => {
  const withUnit = (written: string, unit: string) => {
    const { rows, columns } = read(`t,u\n[s],[${written}]\n0,4200.1\n1,-3\n`, { types: { u: { unit } } });
    return [columns[1]?.unit, ...rows.map((row) => row[1])];
  };

  test("are converted by their prefix, exactly", () => {
    expect(withUnit("mV", "V")).toEqual(["V", 4.2001, -0.003]);
    expect(withUnit("uA", "mA")).toEqual(["mA", 4.2001, -0.003]);
    expect(withUnit("Ah/g", "mAh/g")).toEqual(["mAh/g", 4200100, -3000]);
    expect(withUnit("mm", "m")).toEqual(["m", 4.2001, -0.003]);
    expect(withUnit("", "V")).toEqual(["V", 4200.1, -3]);
  });

  test("may be ignored", () => {
    expect(withUnit("mV", "")).toEqual([undefined, 4200.1, -3]);
  });

  test.each([
    ["°C", "K"],
    ["mm2", "m2"],
    ["min", "in"],
  ])("%s does not become %s", (from, to) => {
    expect(() => withUnit(from, to)).toThrow(/column "u": .*more than an SI prefix/);
  });
});

test("what `types` drops, and a name that it mistypes, are mentioned", () => {
  expect(read("t,volts\n0,1\n1,OVER\n2,OVER\n", { types: { volts: "number", volt: "text" } }).notes).toEqual([
    'Column "volts": 2 read as missing, the first "OVER" on line 3.',
    '`types` names "volt", but the file has no such column. Did you mean "volts"?',
  ]);
});
