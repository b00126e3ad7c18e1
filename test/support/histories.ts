import { utimesSync } from "node:fs";
import fc from "fast-check";
import { log, names } from "./cells.js";
import type { Lab } from "./lab.js";

/** Per-item and whole-table steps, two deep, with rows and files for results. */
export const project = {
  "names.toml": names,
  "raw/c0_0C.csv": log(1),
  "report.ts": `import { writeFileSync } from "node:fs";
import { Processor } from "mafw";
export class Report extends Processor.with({ forEach: "input_file", reads: ["capacity"] }) {
  override async process(): Promise<void> {
    const rows = await this.rows("capacity");
    writeFileSync(this.output("out/" + this.item.filename + ".txt"), rows.map((row) => row.capacity).join());
  }
}`,
  "lab.toml": `processors_to_run = ["Report", "Query#total", "Query#doubled", "Query#capacity", "TableReader", "Importer"]
plugins = ["./report.ts"]
[Importer]
input_folder = "raw"
parser_configuration = "names.toml"
[TableReader]
for_each = "input_file"
table = "reading"
["Query#capacity"]
for_each = "input_file"
sql = "select -min(ahaccu) * 1 as capacity from reading"
table = "capacity"
["Query#doubled"]
for_each = "capacity"
sql = "select 2 * capacity + temperature as doubled from capacity c join input_file f on f.id = c.input_file_id"
table = "doubled"
["Query#total"]
sql = "select cell, count(*) as files, sum(capacity) as total from capacity c join input_file f on f.id = c.input_file_id group by cell order by cell"
table = "total"
`,
};

const path = fc
  .tuple(fc.constantFrom("", "a/", "a/b/"), fc.constantFrom("c1_10C", "c1_20C", "c2_10C", "c3_30C", "odd"))
  .map(([folder, name]) => `raw/${folder}${name}.csv`);
const content = fc.oneof(
  { weight: 5, arbitrary: fc.integer({ min: 1, max: 4 }).map((capacity) => log(capacity)) },
  fc.constantFrom(
    `${log(2)}3.1,-7.5\n3,-8\n`,
    "Voltage,AhAccu,Extra\n[V],[Ah],[s]\n4,-1,7\n",
    log(3).replace("[V]", "[mV]"),
    "Voltage,AhAccu\n[V],[Ah]\nhigh,-1\nlow,-2\n",
    "\0\0\x01\0\0\0",
  ),
);
const pick = fc.nat(99);

const operation = fc.oneof(
  { weight: 5, arbitrary: fc.record({ kind: fc.constant("write"), path, content }) },
  fc.record({ kind: fc.constant("edit"), pick, content }),
  fc.record({ kind: fc.constant("move"), pick, path }),
  fc.record({ kind: fc.constantFrom("remove", "touch"), pick }),
  fc.record({ kind: fc.constantFrom("move folder", "remove output", "change query"), pick }),
  fc.record({
    kind: fc.constant("delete row"),
    table: fc.constantFrom("input_file", "reading", "capacity", "doubled", "total"),
    pick,
  }),
);
export type Operation = typeof operation extends fc.Arbitrary<infer T> ? T : never;

/** Rounds of operations, with a catching up after each. */
export const history = fc.array(fc.array(operation, { minLength: 2, maxLength: 7 }), { minLength: 3, maxLength: 4 });

export function apply(lab: Lab, step: Operation) {
  const among = (folder: string) => {
    const files = lab.list(folder);
    return "pick" in step && files.length > 0 ? `${folder}/${files[step.pick % files.length]}` : undefined;
  };
  const file = among("raw");
  if (step.kind === "write") lab.write(step.path, step.content);
  else if (step.kind === "edit" && file) lab.write(file, step.content);
  else if (step.kind === "move" && file) lab.move(file, step.path);
  else if (step.kind === "remove" && file) lab.remove(file);
  else if (step.kind === "touch" && file) utimesSync(lab.path(file), step.pick, step.pick);
  else if (step.kind === "move folder" && lab.exists("raw/a") && !lab.exists(`raw/z${step.pick}`))
    lab.move("raw/a", `raw/z${step.pick}`);
  else if (step.kind === "remove output" && among("out")) lab.remove(among("out") as string);
  else if (step.kind === "change query")
    lab.write("lab.toml", lab.read("lab.toml").replace(/\* \d as/, `* ${step.pick % 3} as`));
  else if (step.kind === "delete row") lab.database.shell(`delete from ${step.table} where id % 3 = ${step.pick % 3}`);
}

/** All results, without generated ids and without columns that hold nothing. */
export async function results(lab: Lab) {
  const { openDatabase } = await import("../../src/db/open.js");
  const db = await openDatabase(lab.database.settings, { readOnly: true });
  const ofFile = "left join input_file f on f.id = input_file_id";
  const selects = {
    input_file: "select * from input_file",
    reading: `select t.*, f.filename from reading t ${ofFile}`,
    capacity: `select t.*, f.filename from capacity t ${ofFile}`,
    doubled: `select t.*, f.filename from doubled t left join capacity c on c.id = capacity_id ${ofFile}`,
    total: "select * from total",
  };
  const tables: Record<string, string[]> = {};
  for (const [table, sql] of Object.entries(selects)) {
    const meaningful = (row: object) =>
      Object.entries(row).filter(([name, value]) => value !== null && !/(^|_)id$/.test(name));
    tables[table] = (await db.all(sql)).map((row) => JSON.stringify(meaningful(row).sort())).sort();
  }
  const problems = (await db.values("select label, state from mafw_problem")).map(String).sort();
  await db.close();
  return { tables, problems, outputs: lab.list("out").map((name) => [name, lab.read(`out/${name}`)]) };
}
