import { symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { locate, storedPath, useVolumes } from "../../src/util/volumes.js";
import { databases } from "../support/databases.js";
import { Lab } from "../support/lab.js";
import { copyTo, postgresql, startWorkers, withGates } from "./support.js";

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

const files = (access = "read-write", key = "") => ({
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
const outputs = ["notes/a.csv", "notes/b.csv", "plots/a.svg", "plots/b.svg"];
const stored = async (lab: Lab) => (await lab.query("select path from mafw_output order by 1")).flat();

test("a stored path leads back to its file", () => {
  const access = "read-write";
  useVolumes("/share/project", [
    { name: "all", root: "/share", access },
    { name: "raw", root: "/share/project/raw", access },
  ]);
  const paths = {
    "/share/a": "all:a",
    "/share": "all:",
    "/share/project/a": "a",
    "/share/project/raw/a:b": "raw:a:b",
    "/share/project/raw:a": "./raw:a",
    "/share/project/Raw:a": "Raw:a",
    "/shared/a": "/shared/a",
  };
  for (const [absolute, text] of Object.entries(paths))
    expect([storedPath("/share/project", absolute), locate("/share/project", text)]).toEqual([text, absolute]);
  expect(locate("/share/project", "raw:../../etc")).toMatch(/^\/share\/project\//);
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: volumes may move, and their markers are checked`, async () => {
    const lab = await Lab.open(files(), kind);
    expect((await lab.sync()).problems).toEqual([]);
    expect(await stored(lab)).toEqual(outputs.map((name) => `out:${name}`));
    expect((await lab.query("select path from note order by 1")).flat()).toEqual([
      "out:notes/a.csv",
      "out:notes/b.csv",
    ]);
    expect(lab.list("one/data")).toEqual(["names.toml", "raw/a.csv", "raw/b.csv"]);
    expect((await lab.mafw("why", "lab.toml", "out:plots/a.svg")).stdout).toContain("Plotter");
    await lab.ran();

    expect((await lab.mafw("volumes", "lab.toml", "--mark", "data")).stdout).toMatch(/read-only, marked\n.*not marked/);
    lab.move("one", "two");
    expect((await lab.mafw("sync", "lab.toml")).stderr).toContain("there is no such folder");
    expect(lab.exists("one")).toBe(false);
    lab.env = { MOUNT: "two" };
    expect((await lab.sync()).code).toBe(0);
    expect(await lab.ran()).toEqual([]);
    const marker = lab.read("two/data/.mafw_data_uuid");
    expect(await lab.query("select name, uuid from storage_volume")).toEqual([["data", marker.trim()]]);

    lab.remove("two/data/raw/b.csv");
    lab.write("two/data/.mafw_data_uuid", "0".repeat(32));
    expect(await lab.mafw("sync", "lab.toml")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("another volume"),
    });
    expect((await lab.mafw("volumes", "lab.toml", "--mark", "data")).stderr).toContain("delete that file first");
    lab.remove("two/data/.mafw_data_uuid");
    expect((await lab.mafw("check", "lab.toml")).stderr).toContain("is missing");
    expect(await lab.ran()).toEqual([]);
    await lab.mafw("volumes", "lab.toml", "--mark", "data");
    expect(lab.read("two/data/.mafw_data_uuid")).toBe(marker);
    await lab.sync();
    expect(lab.list("two/{out}")).toEqual(["notes/a.csv", "plots/a.svg", "readme"]);
  });
}

test("nothing is removed from a protected volume, nor written to a read-only one", async () => {
  const lab = await Lab.open(files("protected"));
  await lab.sync();
  lab.remove("one/data/raw/b.csv");
  lab.database.shell("insert into orphan_file (filenames) values ('out:readme'), ('data:names.toml')");
  expect((await lab.sync()).processors.Plotter.removed).toBe(1);
  expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);

  symlinkSync(lab.path("one/data"), lab.path("link"));
  let output = "out:plots/";
  for (const next of ["data:plots/", "link/plots/"]) {
    lab.edit("lab.toml", `"${output}`, `"${next}`);
    output = next;
    expect((await lab.sync()).problems).toMatchObject([
      { message: expect.stringContaining('"data", which is read-only') },
    ]);
  }
  expect(lab.list("one/data")).toEqual(["names.toml", "raw/a.csv"]);
  expect(lab.exists("one/data/plots")).toBe(false);
});

test("a watch waits for a volume that is mounted late", async () => {
  const lab = await Lab.open(files());
  lab.move("one/{out}", "aside");
  const watch = lab.start("watch", "lab.toml");
  await watch.logged('Paused. The volume \\"out\\" is not at');
  lab.move("aside", "one/{out}");
  await watch.logged("Watching for changes");
  expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);
});

test("mistakes in volumes and their paths are named with their lines", async () => {
  const lab = await Lab.open(files());
  lab.edit("lab.toml", '"data:raw"', '"dta:raw"');
  lab.edit("lab.toml", '"data:names.toml"', '"data:../names.toml"');
  lab.edit("lab.toml", "[Volumes]\n", '[Volumes]\n"a b" = { root = "x" }\n');
  const { stderr } = await lab.mafw("check", "lab.toml");
  expect(stderr).toMatch(/lab.toml:6:\d+: The volume name "a b"/);
  expect(stderr).toMatch(/lab.toml:10:\d+: .*not in \[Volumes\]. Did you mean "data"/);
  expect(stderr).toMatch(/lab.toml:11:\d+: .*leads out of its volume/);
});

describe.skipIf(!postgresql.available)("on workers", () => {
  test("another mount gives the same recipes and paths, and the wrong volume gets no work", async () => {
    const lab = withGates(await Lab.open(files("read-write", "__remote__ = true"), postgresql));
    copyTo(lab, "far", "lab.toml", "notes.ts");
    copyTo(lab, "mnt", "one");
    await lab.mafw("volumes", "lab.toml", "--mark", "data");
    const { env } = lab;
    lab.env = { ...env, MOUNT: lab.path("mnt/one") };
    const [worker] = await startWorkers(lab, 1, "far/lab.toml");
    lab.env = env;
    lab.edit("lab.toml", "patience = 0", "patience = 600");
    const sync = lab.start("sync", "lab.toml");
    for (const run of [worker, sync]) await run.logged(".mafw_data_uuid is missing");
    copyTo(lab, "mnt", "one/data/.mafw_data_uuid");
    expect(await sync.exited).toBe(0);
    expect(await stored(lab)).toEqual(outputs.map((name) => `out:${name}`));
    expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);
    expect((await lab.query("select source from note order by 1")).flat()).toEqual([
      "data:raw/a.csv",
      "data:raw/b.csv",
    ]);

    await lab.ran();
    lab.write("lab.toml", lab.read("lab.toml").replaceAll("__remote__ = true", ""));
    // Each item is looked at again, and must be found as the worker left it.
    lab.database.shell("update input_file set filename = filename");
    await lab.sync();
    expect(await lab.ran()).toEqual([]);
  });
});
