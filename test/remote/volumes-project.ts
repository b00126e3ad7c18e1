import type { Lab } from "../support/lab.js";

const plugin = `import { readFileSync, writeFileSync } from "node:fs";
import { defineModel, field, Processor } from "mafw";
export const Note = defineModel("Note", {
  id: field.id(),
  path: field.fileName({ checksum: "checksum" }),
  checksum: field.checksum(),
  source: field.fileName(),
});
export class Notes extends Processor.with({ forEach: "input_file", writes: [Note] }) {
  override process(): void {
    const path = this.output("out:notes//./" + this.item.filename);
    writeFileSync(path, readFileSync(this.locate("data:raw/" + this.item.filename)));
    this.emit(Note, { path, source: this.file });
  }
}`;

export const files = (access = "read-write", key = "") => ({
  "lab.toml": `processors_to_run = ["Importer", "TableReader", "Notes", "Plotter"]
plugins = ["./notes.ts"]
[Workers]
patience = 0
[Volumes]
data = { root = "\${MOUNT:-one}/data", access = "read-only" }
out = { root = "\${MOUNT:-one}/{out}", access = "${access}" }
[Importer]
input_folder = "data:raw"
parser_configuration = "data:names.toml"
[TableReader]
for_each = "input_file"
table = "reading"
${key}
[Notes]
${key}
[Plotter]
for_each = "input_file"
table_name = "reading"
kind = "scatter"
x = "x"
y = "y"
output = "out:plots/{stem}.svg"
${key}
`,
  "notes.ts": plugin,
  "one/data/names.toml": `elements = ["run"]\n[run]\nregexp = '(?P<run>[a-z])\\.csv'\ntype = "str"\n`,
  "one/data/raw/a.csv": "x,y\n1,2\n",
  "one/data/raw/b.csv": "x,y\n3,4\n",
  "one/{out}/readme": "",
});
export const outputs = ["notes/a.csv", "notes/b.csv", "plots/a.svg", "plots/b.svg"];
export const stored = async (lab: Lab) => (await lab.query("select path from mafw_output order by 1")).flat();
