import fc from "fast-check";
import { expect, test } from "vitest";
import { AnswerReader } from "../../../src/library/command/answer.js";
import { requestLine } from "../../../src/library/command/request.js";

function read(output, chunkSize = Number.POSITIVE_INFINITY) {
  const bytes = Buffer.from(output);
  const rows = [];
  const reader = new AnswerReader((row) => rows.push(row));
  for (let at = 0; at < bytes.length; at += chunkSize) reader.push(bytes.subarray(at, at + chunkSize));
  reader.endLine();
  return rows;
}

test("rows survive any split of the output", () => {
  const value = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("NaN", 'a"Infinity\\'), fc.maxSafeInteger());
  const rows = fc.array(fc.dictionary(fc.string(), value, { noNullPrototype: true }));
  fc.assert(
    fc.property(rows, fc.integer({ min: 1, max: 20 }), fc.constantFrom("\n", "\r\n", "\n \n"), (rows, size, end) => {
      expect(read(`\ufeff${rows.map((row) => JSON.stringify(row)).join(end)}`, size)).toEqual(rows);
    }),
    { seed: 2, numRuns: 200 },
  );
});

test("a list is several rows, and null is none", () => {
  expect(read('[{"a": 1}, {"a": 2}]\nnull\n[]\n')).toEqual([{ a: 1 }, { a: 2 }]);
});

test("Python's NaN is null, and long integers keep their digits", () => {
  expect(read('{"a": NaN, "b": -Infinity, "c": "NaN", "d": [NaN]}')).toEqual([
    { a: null, b: null, c: "NaN", d: [null] },
  ]);
  expect(
    read('[{"ns": 1734567890123456789, "x": 0.1234567890123456, "big": 1e30, "huge": 99999999999999999999}]'),
  ).toEqual([{ ns: 1734567890123456789n, x: 0.1234567890123456, big: 1e30, huge: "99999999999999999999" }]);
});

test.each([
  ['{"a": 1}\nloading...\n', /Line 2 of its output is not JSON: loading\.\.\..*standard error/],
  ["{'a': 1}", /json\.dumps/],
  ['{\n  "a": 1\n}', /on one line/],
  ['{"a": 1', /Line 1 .* not JSON/],
  ["1.5", /not a JSON object: 1\.5/],
  ["[1, 2]", /not a JSON object/],
  [Buffer.from('{"unit": "\xb5m"}', "latin1"), /not UTF-8/],
])("%s is refused with its cause", (output, cause) => {
  expect(() => read(output)).toThrow(cause);
});

test("a line without end is refused at the limit", () => {
  const reader = new AnswerReader(() => {});
  const chunk = Buffer.alloc(2 ** 20, "x");
  for (let count = 0; count < 64; count++) reader.push(chunk);
  expect(() => reader.push(chunk)).toThrow("longer than 64 MiB");
});

test("a request is one line of ASCII", () => {
  const rows = Array.from({ length: 2500 }, (_, n) => ({ n }));
  const row = { name: "µ\n😀", ns: 2n ** 60n, blob: Uint8Array.of(1, 2), none: null };
  const tables = new Map(Object.entries({ many: rows, none: [] }));
  const line = [...requestLine({ item: 1, row, file: null, output: "o", tables })].join("");
  expect(line).toMatch(/^[ -~]*"ns":1152921504606846976,[ -~]*\n$/);
  expect(JSON.parse(line)).toEqual({
    item: 1,
    row: { ...row, ns: 2 ** 60, blob: "AQI=" },
    file: null,
    output: "o",
    tables: { many: rows, none: [] },
  });
});
