import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

const manual = readFileSync(join(import.meta.dirname, "../../docs/reading.md"), "utf8");
const qpcr =
  "[Amplification]\nWell\tCycle\tRn\n1\t1\t0.4\n1\t2\t0.5\n2\t1\t0.3\n2\t2\t0.6\n\n[Results]\nWell\tCt\n1\t21.5\n2\t24\n";

test("peek lists tables and gives advice as the manual shows", async () => {
  const lab = await QuickLab.open({ "qpcr.txt": qpcr, "run.csv": "t,u\n0,1.5\n1,OVER\n2,2.5\n3,3.5\n" });
  const peek = async (file: string, ...flags: string[]) => {
    const { stdout, stderr } = await lab.mafw("peek", join(lab.folder, file), ...flags);
    return (stdout + stderr).replaceAll(join(lab.folder, "/"), "");
  };
  expect(manual).toContain(`$ mafw peek --tables qpcr.txt\n${await peek("qpcr.txt", "--tables")}\`\`\``);
  expect(JSON.parse(await peek("qpcr.txt", "--tables", "--json")).tables[1]).toEqual({
    name: "Results",
    rows: 2,
    columns: 2,
    line: 9,
  });
  const [refusal = "", flags] = (await peek("run.csv")).replace(/^.*?run.csv/, "run.csv").split("\n");
  expect(manual).toContain(`${refusal}\n`);
  expect(flags).toContain(`--set 'missing = ["OVER"]'`);
});

test("peek suggests `timestamp` for a date beside a time of day", async () => {
  const lab = await QuickLab.open({ "v.log": "Date;Clock;p [mbar]\n21.12.2026;12:06:56;2,172E-06\n" });
  const peek = async (...flags: string[]) => (await lab.mafw("peek", join(lab.folder, "v.log"), ...flags)).stdout;
  const setting = 'timestamp = ["date", "clock"]';
  expect(await peek()).toContain(setting);
  const joined = await peek("--set", setting);
  expect(joined).toContain("2026-12-21T12:06:56");
  expect(joined).not.toContain(setting);
});

test("`section` finds its table wherever it lies, and a plate replaces the rows that were first read", async () => {
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader#results", "TableReader#plates"]
[Importer]
input_folder = "raw"
["TableReader#results"]
for_each = "input_file"
table = "result"
section = "Results"
["TableReader#results".__filter__.input_file]
filename = "*.txt"
["TableReader#plates"]
for_each = "input_file"
table = "well"
["TableReader#plates".__filter__.input_file]
filename = "*.csv"
`,
    "raw/a.txt": qpcr,
    "raw/b.txt": "[Results]\nWell\tCt\n3\t30\n\n[Melting]\nT\tF\n60\t1\n",
    "raw/c.csv": ",1,2,3\nA,5,7,6\nB,4,9,8\n",
  });
  await lab.sync();
  expect(await lab.query("select ct from result order by well")).toEqual([[21.5], [24], [30]]);
  const wells = await lab.query("select * from well order by row_index");
  expect(wells.map((row) => row.slice(2).join(" "))).toEqual([
    "0 A1 A 1 5 ",
    "1 A2 A 2 7 ",
    "2 A3 A 3 6 ",
    "3 B1 B 1 4 ",
    "4 B2 B 2 9 ",
    "5 B3 B 3 8 ",
  ]);
});
