import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesSource } from "../../src/formats/byte-source.js";
import type { ReadOptions } from "../../src/formats/table/options.js";
import { readTable, type TableCheckpoint } from "../../src/formats/table/read-table.js";

interface Read {
  rows: unknown[][];
  checkpoint?: TableCheckpoint;
  resumed?: boolean;
  /** All else that a user sees. */
  shown: unknown;
}

function read(bytes: Buffer, options: ReadOptions = {}, earlier?: Read): Read {
  const source = bytesSource(bytes, "log.csv");
  let rows: unknown[][] = [];
  try {
    const reading = readTable(source, options, [], [], earlier?.checkpoint);
    let step = reading.next();
    for (; !step.done; step = reading.next()) {
      if (step.value instanceof Promise) throw new Error("A text is read without waiting.");
      rows = [...(step.value.startsOver ? [] : rows), ...step.value.rows];
    }
    const { columns, notes, rowCount, resumed, checkpoint } = step.value;
    const saved = checkpoint();
    return {
      rows: resumed ? [...(earlier as Read).rows, ...rows] : rows,
      checkpoint: saved && JSON.parse(JSON.stringify(saved)),
      resumed,
      shown: { columns, notes, rowCount },
    };
  } catch (error) {
    return { rows: [], shown: String(error) };
  }
}

const lines = (count: number, line = (at: number) => `${at},${at}.5`) =>
  Array.from({ length: count }, (_, at) => `${line(at)}\n`).join("");

test.each([
  ["plain lines", `t,v\n${lines(30)}`, "30,1.5\n", true],
  ["a comment, a blank line and the header again", `t,v\n${lines(30)}`, "# restart\n\nt,v\n0,1.5\n", true],
  ["the second half of a line end", `t,v\n${lines(30)}30,2.5\r`, "\n31,1.5\r\n", true],
  ["the first accent", `t,v\n${lines(30, (at) => `${at},on`)}`, "30,Zoë\n", true],
  [
    "a date after the month has been found to come first",
    `d,v\n${lines(28, (at) => `3/${at + 1}/2025,1`)}`,
    "4/1/2025,1\n",
    true,
  ],
  ["a date that puts the month first", `d,v\n${lines(30, () => "3/3/2025,1")}`, "3/14/2025,1\n", true],
  ["a leading zero that makes numbers text", `t,v\n${lines(70, (at) => `${at},1`)}`, "70,007\n", false],
  [
    "a decimal comma that makes a point a mark of thousands",
    `t;v\n${lines(70, (at) => `${at};1.234`)}`,
    "70;1,5\n",
    false,
  ],
  ["a value in a column that was left out", `t,v,\n${lines(70, (at) => `${at},1,`)}`, "70,1,5\n", false],
  ["rows after a footer", `t,v\n${lines(70)}Total,5\n`, "70,1.5\n", undefined],
  ["a word among numbers", `t,v\n${lines(70)}`, "70,high\n", undefined],
  ["the rest of a line", `t,v\n${lines(70)}70,1.2`, "5\n", false],
])("adding %s gives what a whole read does", (_, old, added, resumed) => {
  const whole = read(Buffer.from(old + added));
  const appended = read(Buffer.from(old + added), {}, read(Buffer.from(old)));
  expect([appended.rows, appended.shown, appended.resumed]).toEqual([whole.rows, whole.shown, resumed]);
});

test.each([
  ["midnight", "3/3/2025", "3/4/2025,0:00,1\n3/14/2025,,1\n", true],
  ["a date that puts the month first", "3/3/2025", "3/14/2025,12:00 AM,1\n", true],
  ["the first date", "", "3/14/2025,10:00,1\n", false],
  ["a bad time", "3/3/2025", "3/3/2025,25:00,1\n", undefined],
])("with `timestamp`, adding %s gives what a whole read does", (_, date, added, resumed) => {
  const [old, options] = [`d,c,v\n${lines(70, () => `${date},23:59,1`)}`, { timestamp: ["d", "c"] }];
  const whole = read(Buffer.from(old + added), options);
  const appended = read(Buffer.from(old + added), options, read(Buffer.from(old), options));
  expect([appended.rows, appended.shown, appended.resumed]).toEqual([whole.rows, whole.shown, resumed]);
});

test("the lines between the head and the checkpoint are not read again", () => {
  const old = `t,v\n${lines(50_000)}`;
  const spoilt = Buffer.from(`${old}50000,1.5\n`).fill(0, 200_000, 400_000);
  expect(read(spoilt, {}, read(Buffer.from(old))).rows.at(-1)).toEqual([50_000, 50_000, 1.5]);
});

const usual = [
  ["1", "25"],
  ["0.5", "1.234"],
  ["1.234"],
  ["3/4/2025", "3/3/2025"],
  ["3/14/2025"],
  ["on", "NA"],
  [""],
  ["true"],
];
const rare = [
  ...usual.flat(),
  "007",
  "1,5",
  '"1,234"',
  "14/3/2025",
  "3/4/25",
  "03.04.2025",
  "µ",
  '"a\nb"',
  '"',
  "x y",
  "1e3",
];
const oddLines = ["", "# note", "Total", "End of data", "a,b,c", "a;b;c", "1", "-----", "mean:"];
const log = fc.record({
  head: fc.constantFrom("a,b,c\n", "Gain,5\n\na,b,c\ns,V,A\n", "", "a,b,\n", "# a,b,c\n"),
  separator: fc.constantFrom(",", ";", "\t"),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  encoding: fc.constantFrom<BufferEncoding>("utf8", "latin1", "utf16le"),
  columns: fc.array(fc.constantFrom(...usual), { minLength: 2, maxLength: 2 }),
  length: fc.integer({ min: 1, max: 110 }),
  odd: fc.array(fc.tuple(fc.nat(30), fc.nat(2), fc.constantFrom(...rare), fc.constantFrom(...oddLines)), {
    maxLength: 3,
  }),
  cuts: fc.array(fc.tuple(fc.nat(35), fc.constantFrom(0, 0, 0, 1, 3)), { minLength: 1, maxLength: 4 }),
  options: fc.constantFrom<ReadOptions>(
    {},
    {},
    { whole_lines: true },
    { short_rows: true },
    { footer_rows: 1 },
    { date_order: "mdy" },
    { types: { b: "number" } },
  ),
});

test("a log that is read in pieces gives the rows, columns, notes and errors of a whole read", () => {
  let resumes = 0;
  fc.assert(
    fc.property(log, ({ head, separator, lineEnd, encoding, columns, length, odd, cuts, options }) => {
      const rows = Array.from({ length }, (_, at) => [`${at}`, ...columns.map((cells) => cells[at % cells.length])]);
      for (const [back, column, cell, line] of odd) {
        const at = Math.max(0, length - 1 - back);
        rows[at] = column === 0 ? [line] : rows[at].map((old, index) => (index === column ? cell : old));
      }
      const text = [head.replaceAll(",", separator), ...rows.map((row) => `${row.join(separator)}\n`)];
      const upTo = (back: number) =>
        Buffer.from(
          text
            .slice(0, Math.max(1, text.length - back))
            .join("")
            .replaceAll("\n", lineEnd),
          encoding,
        );
      const sizes = cuts.map(([back, torn]) => Math.max(0, upTo(back).length - torn)).sort((a, b) => a - b);
      let earlier: Read | undefined;
      for (const bytes of [...sizes.map((size) => upTo(0).subarray(0, size)), upTo(0)]) {
        const whole = read(bytes, options);
        earlier = read(bytes, options, earlier);
        expect([earlier.rows, earlier.shown]).toEqual([whole.rows, whole.shown]);
        if (earlier.resumed) resumes++;
      }
    }),
    { seed: Number(process.env.MAFW_TEST_SEED ?? 20), numRuns: Number(process.env.MAFW_TEST_RUNS ?? 120) },
  );
  expect(resumes).toBeGreaterThan(40);
});
