import { describe, expect, test } from "vitest";
import { brief, lines } from "./brief.js";
import { read } from "./read.js";

const wells = (content: string, options = {}) => read(content, options).rows.map((row) => row.join(" "));

describe("a plate becomes a row for each well", () => {
  test.each(
    Object.entries({
      commas: "OD\n,1,2,3\nA,1,2,3.5\nB,4,,6\n",
      "a word in the corner": "Plate: 7\n\nOD\n\n<>\t1\t2\t3\nA\t1\t2\t3.5\nB\t4\t\t6\nEnd Time:\t10:00\n",
      "numbers with zeros, and decimal commas": "OD\n;01;02;03;\nA;1;2;3,5;\nB;4;;6;\n",
      "spaces, and no corner": "OD\n  1 2 3\nA 1 2 3.5\nB 4 NaN 6\n",
      "a padded title, and column numbers with points": "OD,,,\n,,,\n,1.0,2.0,3.0\nA,1,2,3.5\nB,4,,6\n",
      "an indent": ",OD\n,,1,2,3\n,A,1,2,3.5\n,B,4,,6\n",
      "the read at the end of each line": "Results\n,1,2,3\nA,1,2,3.5,OD\nB,4,,6,OD\n",
      "no letters": "Plate:\tOD\t1.3\n\tTemperature\t1\t2\t3\n\t25\t1\t2\t3.5\n\t\t4\t\t6\n",
      "a map of its wells": "Layout\n,1,2,3\nA,1,1,2\nB,2,3,3\n\nOD\n,1,2,3\nA,1,2,3.5\nB,4,,6\n",
    }),
  )("with %s", (_, content) => {
    expect(read(content).names).toEqual(["well", "row", "column", "value", "read"]);
    expect(wells(content)).toEqual([
      "A1 A 1 1 OD",
      "A2 A 2 2 OD",
      "A3 A 3 3.5 OD",
      "B1 B 1 4 OD",
      "B2 B 2  OD",
      "B3 B 3 6 OD",
    ]);
  });

  test("and for each read, with reads of words as columns", () => {
    const plate = ",4,5,6\nC,x,y,z,Name\n,1,2,3,450\n,4,5,6,630\nD,u,v,w,Name\n,7,8,9,450\n,1,3,5,630\n";
    const { names, rows } = read(plate);
    expect([names.at(-1), rows.length, rows[0], rows.at(-1)]).toEqual([
      "name",
      12,
      ["C4", "C", 4, 1, "450", "x"],
      ["D6", "D", 6, 5, "630", "w"],
    ]);
  });

  test("and for each time of a series", () => {
    const series = "\tT\t1\t2\t3\n0:00\t25\t1\t2\t3\n\t\t4\t5\t6\n\n0:30\t25\t7\t8\t9\n\t\t10\t11\t12\n";
    expect(wells(series).filter((well) => well.startsWith("B3"))).toEqual(["B3 B 3 6 0:00", "B3 B 3 12 0:30"]);
  });

  test("up to 1,536 of them", () => {
    const row = (cell: (column: number) => number) => Array.from({ length: 48 }, (_, at) => cell(at + 1)).join();
    const letter = (at: number) => (at < 26 ? "" : "A") + String.fromCharCode(65 + (at % 26));
    const { rows } = read(
      `,${row(Number)}\n${lines(32, (at) => `${letter(at)},${row((column) => at * 100 + column)}`)}`,
    );
    expect([rows.length, rows.at(-1)]).toEqual([1536, ["AF48", "AF", 48, 3148, null]]);
  });

  test("several are stacked only when asked", () => {
    const two = "Read 1\n,1,2,3\nA,1,2,3\nB,4,5,6\n\nRead 2\n,1,2,3\nA,7,8,9\nB,1,3,5\n";
    expect(() => read(two)).toThrow(/several tables.*`section = "Read \*"` \(12 rows/);
    expect(wells(two, { section: "Read *" }).at(-1)).toBe("Read 2 B3 B 3 5 Read 2");
  });

  test("`shape` decides where the file does not", () => {
    expect(brief(",1,2,3\nA,5,7,6\nB,4,9,6\n", { shape: "table" })).toBe('c1,1,2,3 | "A",5,7,6 | "B",4,9,6');
    expect(wells("5,7,6\n4,9,8\n", { shape: "plate" }).at(-1)).toBe("B3 B 3 8 ");
    expect(read("5,7,6\n4,9,8\n").names).toEqual(["c1", "c2", "c3"]);
  });

  test.each([
    [",1,2,3\nA,1,2,3\nB,4,5", /:3: The last line is cut short/],
    [",1,2,3\nA,1,2,3\nB,4,5,5,6\n", /:3: The line has more cells than the plate/],
    [",1,2,3\nA,1,2,3\nB,4,OVRFLW,6\n", /:3: column "value": "OVRFLW".*`missing = \["OVRFLW"\]` \(6 rows/],
  ])("%j is refused", (content, message) => {
    expect(() => read(content)).toThrow(message);
  });
});

describe("a report becomes one row", () => {
  test.each(
    Object.entries({
      colons: "Counter 2.0\n\nOperator : Kim\nDate : 2025-03-14\n\nResults:\nLive (%) : 91.5\nVolume : 50 uL\n",
      "equals signs": "[Run]\nOperator=Kim\nDate=2025-03-14\n[Results]\nLive (%)=91.5\nVolume=50 uL\n",
      cells: "sep=;\nAssay; ;\nOperator;Kim;\nDate;2025-03-14;\n ; ;\nLive (%);91,5\nVolume;50 uL\n",
    }),
  )("with %s", (_, content) => {
    expect(brief(content)).toBe('operator,date,live,volume | "Kim","2025-03-14",91.5,50');
    expect(read(content).columns.map(({ unit }) => unit)).toEqual([undefined, undefined, "%", "uL"]);
  });

  test("but labels with numbers are a table, unless `shape` says otherwise", () => {
    expect(brief("liver,1\nlung,2\n")).toBe('c1,c2 | "liver",1 | "lung",2');
    expect(brief("liver,1\nlung,2\n", { shape: "report" })).toBe("liver,lung | 1,2");
    expect(read("key,value\ndate,today\nuser,Ann\ngain,5\n").names).toEqual(["key", "value"]);
    expect(read("User,Ann\nDate,2025-03-14\nGain,5\n\norgan,mass\nliver,1\nlung,2\n").names).toEqual(["organ", "mass"]);
  });
});
