import { spawnSync } from "node:child_process";
import { expect } from "vitest";
import { Lab, type Run } from "../support/lab.js";

export const chain = `processors_to_run = ["Importer", "TableReader", "Query#total"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
["Query#total"]
for_each = "input_file"
sql = "select sum(v) as total from reading"
table = "total"
`;

/** The table of a `Command` that copies each input file to `out/`. */
export const copies = `[Command]
for_each = "input_file"
run = ["cp", "{file}", "{output}"]
output = "out/{stem}.txt"
`;

export const csv = (...values: number[]) => `t,v\n${values.map((value, at) => `${at},${value}\n`).join("")}`;

export const rawFiles = (count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`raw/f${at}.csv`, csv(at, 1)]));

export const totals = (lab: Lab) =>
  lab.query("select filename, total from total t join input_file f on f.id = t.input_file_id order by filename");

export const pollTotals = (lab: Lab) => expect.poll(() => totals(lab).catch(() => "unreadable"));

/** A plugin whose `Step` runs `body` for each input file, with `name`, `text` and `fs` at hand, and then emits a row. */
export const plugin = (body: string) => `import * as fs from "node:fs";
import { Processor } from "mafw";
export class Step extends Processor.with({ forEach: "input_file", writes: ["result"] }) {
  override async process() {
    const name = this.item.filename;
    const text = fs.readFileSync(this.file, "utf8");
    let value = text.length;
    fs.appendFileSync(this.folder + "/calls", name + "\\n");
    ${body}
    this.emit("result", { value });
  }
}
`;

export const withPlugin = (more = "") => `processors_to_run = ["Importer", "Step"]
plugins = ["./step.ts"]
[Importer]
input_folder = "raw"
${more}
`;

export const calls = (lab: Lab, name?: string) =>
  (lab.exists("calls") ? lab.read("calls").split("\n") : []).filter((line) => (name ? line === name : line)).length;

export const results = (lab: Lab) =>
  lab.query("select filename, value from result r join input_file f on f.id = r.input_file_id order by filename");

export function isAlive(pid: number) {
  const { stdout } = spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" });
  return /^\s*[^Z\s]/.test(stdout);
}

export const isRunning = (run: Run) => run.child.exitCode === null && run.child.signalCode === null;

export { Lab };
