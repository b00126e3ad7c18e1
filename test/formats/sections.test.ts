import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bytesSource } from "../../src/formats/byte-source.js";
import { listTables } from "../../src/formats/table/list-tables.js";
import { drain } from "../../src/formats/table/waiting.js";
import { brief, lines } from "./brief.js";
import { read } from "./read.js";

const list = async (content: string, file = "data.csv") =>
  (await drain(listTables(bytesSource(Buffer.from(content), file), {}))).map(({ name, rows }) => `${name}: ${rows}`);

const qpcr =
  "* Block = 96\n\n[Curves]\nWell,Cycle,Rn\n1,1,0.4\n1,2,0.5\n\n[Empty]\nWell,Dye,Level\n[Results]\nWell,Ct\n1,21.5\n";
const scans = "Gain: 5\n\nScan 1\nx,y\n0,1.5\n1,2.5\n\nScan 2\nRate: 3\nx,y\n0,3.5\n";
const many = lines(100, (n) => `${n},1.5,2.5`);

describe("tables are listed by their titles", () => {
  test.each(
    Object.entries({
      "in brackets": [qpcr, "Curves: 2", "Empty: 0", "Results: 1"],
      "with settings below them": [scans, "Scan 1: 2", "Scan 2: 1"],
      "as the value of a key": ["Type:,Median\na,b\n1,2\n\nType:,Count\na,b\n3,4\n", "Median: 1", "Count: 1"],
      "that repeat": ["Run\na,b\n1,2\n\nRun\na,b\n3,4\n", "Run (1): 1", "Run (2): 1"],
      "above bare numbers": ["Scan 1\n0 1\n1 2\nScan 2\n0 3\n1 4\n", "Scan 1: 2", "Scan 2: 2"],
      "above numbers that start again": ['"TIC: a"\n0,5.5\n1,6.5\n2,7.5\n"Signal: b"\n0,1.5\n1,2.5\n', "a: 3", "b: 2"],
      "in comments": ["# Scan 1\n0 1\n1 2\n\n# Scan 2\n0 3\n1 4\n", "Scan 1: 2", "Scan 2: 2"],
      "or without": [`a,b,c\n${many}\nx,y\n1,2\n`, "Table (1): 100", "Table (2): 1"],
      "also lists of settings": ["[Info]\nUser,Ann\nDate,today\n\n[Data]\nt,u\n0,1\n", "Info: 1", "Data: 1"],
      "or by their first column, where their rows take turns": [
        "Cycle,Charge\n,Step,Kind,Time\n,,Point,I,U\n1,5\n,1,Rest,9\n,,1,0,3\n,,2,0,4\n,,3,1,5\n",
        "Cycle: 1",
        "Step: 1",
        "Point: 3",
      ],
    }),
  )("%s", async (_, [content = "", ...expected]) => {
    expect(await list(content)).toEqual(expected);
  });

  test("and lists in JSON by their keys", async () => {
    const json = '{"a": [{"x": 1}], "run": {"b": [{"x": 2}, {"x": 3}]}}';
    expect(await list(json, "x.json")).toEqual(["a: 1", "run.b: 2"]);
    expect(read(json, { section: "*" }, "x.json").rows).toEqual([
      ["a", 1],
      ["run.b", 2],
      ["run.b", 3],
    ]);
  });
});

describe("`section`", () => {
  test.each([
    [qpcr, "Results", "well,ct | 1,21.5"],
    [qpcr, "[results]", "well,ct | 1,21.5"],
    [qpcr, "Empty", "well,dye,level"],
    [qpcr, "Res*", 'section,well,ct | "Results",1,21.5'],
    [scans, "Scan ?", 'section,x,y | "Scan 1",0,1.5 | "Scan 1",1,2.5 | "Scan 2",0,3.5'],
    [scans, ["Scan 2"], 'section,x,y | "Scan 2",0,3.5'],
    ["Scan 1\n0 1\n1 2\nScan 2\n0 3\n1 4\n", "*2", 'section,c1,c2 | "Scan 2",0,3 | "Scan 2",1,4'],
    ["[A]\nname,v\nx,1\ny,2\n[B]\nname,v\nz,3\n", "B", 'name,v | "z",3'],
  ])("%#: chooses %2$j", (content, section, expected) => {
    expect(brief(content, { section })).toBe(expected);
  });

  test("keeps the file's preamble and the table's own", () => {
    expect(read(scans, { section: "Scan 2" }).preamble.map(({ key }) => key)).toEqual(["Gain", "Rate"]);
    expect(read(scans, { section: "Scan*" }).preamble.map(({ key }) => key)).toEqual(["Gain", "Scan 2/Rate"]);
  });

  test("stacks thousands of tables in one pass over the file", () => {
    const bytes = Buffer.from(lines(2000, (n) => `[Shot ${n}]\nt,u\n${lines(30, (t) => `${t},${n}`)}`));
    const { rows } = read(bytes, { section: "Shot*" });
    expect([rows.length, rows.at(-1)]).toEqual([60_000, ["Shot 1999", 29, 1999]]);
  });

  test.each([
    [qpcr, "Reslts", /no table "Reslts". Did you mean "Results"\? It holds "Curves", "Empty", "Results"/],
    [qpcr, "*", /:9: The table "Empty" cannot be stacked below "Curves": it has the column "Dye" in place of/],
    ["A\nt,u\n[s],[V]\n0,1\n\nB\nt,u\n[s],[mV]\n0,1\n", "*", /"u" in mV in place of the column "u" in V/],
    ["Run\na,b\n1,2\n\nRun\na,b\n3,4\n", "Run", /several tables called "Run".*`section = "Run\*"` \(2 rows/],
    [`[A]\nt,u,i\n${many}PAUSED\n${many}[B]\nx,y\n1,2\n`, "A", /:103: The line "PAUSED"/],
    ["[A]\nname,v,w\na\nb,1,2\nc,3,4\n[B]\nx,y\n1,2\n", "A", /:3:2: The line has 1 cell/],
    ["[A]\nname,v,w\na,1,2\nb\nc,3,4\n[B]\nx,y\n1,2\n", "A", /:4:2: The line has 1 cell/],
  ])("%#: refuses what would be part of a table, or a mixture", (content, section, message) => {
    expect(() => read(content, { section })).toThrow(message);
  });
});

describe("without `section`", () => {
  test.each(
    Object.entries({
      "tables of a size": qpcr,
      "tables of one shape": scans,
      "blocks below numbered comments": "# Scan 1\n0 1\n1 2\n\n# Scan 2\n0 3\n1 4\n",
      "a table that could pass for a footer": "t,u\n0,1\n1,2\n\nPeaks\nname,at,height\na,1,2\nb,2,3\n",
      "a wide table above a longer one":
        "Lots\nlot,a,b,c,d,e\nK,1,2,3,4,5\nL,1,2,3,4,5\n\nResults\nx,y\n1,2\n2,3\n3,4\n",
      "tables of words, one below the other":
        "name,city,n\nAnn,Ulm,1\n\nPets\nkind,food,age\ncat,fish,old\ndog,bone,2\n",
    }),
  )("%s are refused and listed", (_, content) => {
    expect(() => read(content)).toThrow(/several tables: .*`section = /);
  });

  test("a long table is read, and a note names the small ones beside it", () => {
    const { rows, notes } = read(`Calibration\nat,is\n1,2\n2,3\n\nt,u,i\n${many}\nFit\nname,a\nline,1\n`);
    expect([rows.length, notes[0]]).toEqual([100, 'The file also holds "Calibration", "Fit"; `section` chooses.']);
  });

  test("a table is read in spite of a long footer of settings", () => {
    expect(read(`t,u,i\n${many}\n[Setup]\n${lines(300, (n) => `key${n}=${n}`)}`).rows).toHaveLength(100);
  });
});

test("random files of several titled tables are read back table by table, and never as a mixture", async () => {
  const word = fc.stringMatching(/^[A-Z][a-z]{3,7}x$/);
  const number = fc.integer({ min: -99_999, max: 99_999 }).map((value) => value / 100);
  const tables = fc
    .record({
      labelled: fc.boolean(),
      names: fc.uniqueArray(word, { minLength: 2, maxLength: 6 }),
      units: fc.boolean(),
    })
    .chain(({ labelled, names, units }) => {
      const row = fc.tuple(...names.map((_, at) => (at === 0 && labelled ? word : number)));
      const rows = fc.array(row, { minLength: 1, maxLength: 60, size: "medium" });
      return fc.record({ title: word, names: fc.constant(names), units: fc.constant(units), rows });
    });
  const files = fc.record({
    tables: fc.uniqueArray(tables, { minLength: 2, maxLength: 5, selector: ({ title }) => title }),
    separator: fc.constantFrom(",", ";", "\t", "  "),
    title: fc.constantFrom("[_]", "_", "_:", "=== _ ==="),
    gap: fc.constantFrom("", "\n", "\n\n"),
    preamble: fc.constantFrom("", "Operator: Ann\nGain: 5\n\n"),
    padded: fc.boolean(),
  });
  const numRuns = Number(process.env.MAFW_TEST_RUNS ?? 150);
  let [asked, refused] = [0, 0];
  await fc.assert(
    fc.asyncProperty(files, async ({ tables, separator, title, gap, preamble, padded }) => {
      const line = (cells: readonly unknown[]) =>
        `${cells.join(separator)}${padded ? separator.repeat(Math.max(0, 6 - cells.length)) : ""}\n`;
      const written = tables.map(({ title: name, names, units, rows }) =>
        [[title.replace("_", name)], names, ...(units ? [names.map(() => "[V]")] : []), ...rows].map(line).join(""),
      );
      const content = preamble + written.join(gap);
      const expected = tables.map(({ names, rows }) => [names.map((name) => name.toLowerCase()), ...rows]);
      const attempt = (section?: string) => {
        try {
          return read(content, { section });
        } catch (error) {
          expect(String(error)).toMatch(/^UserError/);
          return undefined;
        }
      };
      for (const [at, { title: section }] of tables.entries()) {
        const found = attempt(section);
        asked++;
        if (found) expect(found.table, content).toEqual(expected[at]);
        else refused++;
      }
      const main = attempt();
      if (!main) return;
      expect(expected, content).toContainEqual(main.table);
      expect(main.notes.join(), content).toContain("The file also holds");
    }),
    { seed: 21, numRuns },
  );
  expect(refused).toBeLessThan(asked / 50);
});
