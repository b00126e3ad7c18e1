import { chmodSync, statSync, symlinkSync } from "node:fs";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { builtIns } from "../../src/library/index.js";
import { QuickLab } from "../support/quick-lab.js";
import { validator } from "./schema-validator.js";

const plugin = `import { Processor, param } from "mafw";
  export const Gain = Processor.with({ description: "Amplifies.", parameters: { by: param(2, "The factor.") } });`;

test("init writes a project that checks and runs at once, and only into an empty folder", async () => {
  const lab = await QuickLab.open({});
  expect(await lab.mafw("init", "--name", 'My "lab"')).toMatchObject({ code: 0, stderr: "" });
  const written = lab.list(".");
  expect(await lab.json("check")).toMatchObject({ code: 0, valid: true, warnings: [] });
  expect(lab.list(".")).toEqual(written);
  expect(validator(lab.path("steering.schema.json"))(parse(lab.read("lab.toml")))).toBe(true);

  expect(await lab.sync()).toMatchObject({ code: 0, processors: { PeakPower: { processed: 8 } } });
  expect(lab.list("plots")).toEqual(["resistance.png"]);
  const [[ohms]] = await lab.query(
    "select ohms from resistance join input_file f on f.id = input_file_id where sample = 'platinum' and kelvin = 295",
  );
  expect(ohms).toBeCloseTo(108, 1);
  expect(await lab.mafw("init")).toMatchObject({ code: 1, stderr: expect.stringContaining("not an empty folder") });
});

test("steering writes a file that runs once processors are listed, and keeps the file it replaces", async () => {
  const lab = await QuickLab.open({ "p.ts": plugin, "sub/lab.toml": "# precious" });
  const { code, stdout } = await lab.mafw("steering", "sub/lab.toml", "--plugin", "p.ts", "--show");
  expect([code, stdout]).toEqual([0, lab.read("sub/lab.toml")]);
  expect(stdout).toContain("[Gain] # Amplifies.\nby = 2 # The factor.");
  expect(lab.list("sub")).toEqual(["lab.toml", expect.stringMatching(/^lab_\d{8}T\d{6}\.toml$/)]);
  expect(lab.read(`sub/${lab.list("sub")[1]}`)).toBe("# precious");

  lab.edit("sub/lab.toml", "# processors_to_run = []", 'processors_to_run = ["Gain", "GaussAdder"]');
  expect(await lab.mafw("sync", "sub/lab.toml")).toMatchObject({ code: 0 });
  await lab.mafw("steering", "--schema", "schema.json");
  const valid = validator(lab.path("schema.json"));
  expect(valid(parse(lab.read("sub/lab.toml"))) || valid.errors).toBe(true);

  await lab.mafw("steering", "pg.toml", "--db-engine", "postgresql", "--db-url", "localhost/x", "--no-show");
  expect(parse(lab.read("pg.toml")).DBConfiguration).toEqual({ URL: "postgresql://localhost/x" });
  expect(await lab.mafw("steering", "no/x.toml")).toMatchObject({
    code: 1,
    stderr: "Cannot write no/x.toml: its folder does not exist.\n",
  });
});

test("list shows built-ins and plugins, also of a steering file that has mistakes", async () => {
  const lab = await QuickLab.open({ "p.ts": plugin, "lab.toml": 'plugins = ["./p.ts"]\nprocessors_to_run = ["Gian"]' });
  const { processors } = await lab.json("list");
  expect(processors.map(({ name }) => name)).toEqual([...Object.keys(builtIns), "Gain"]);
  expect(processors.at(-1)).toEqual({ name: "Gain", plugin: "./p.ts", description: "Amplifies.", parameters: ["by"] });
  lab.write("package.json", '{ "mafw": { "plugins": ["./p.ts"] } }');
  expect((await lab.mafw("list")).stdout).toMatch(
    /From \.\/p\.ts\n {2}Gain +Amplifies\.\n\n\d+ built in, 1 from plugins/,
  );
  expect((await lab.mafw("list", "--no-ext-plugin")).stdout).not.toContain("Gain");
});

const reading = `processors_to_run = ["Importer", "TableReader"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
`;

test("check finds what only the graph, the disk or the database shows", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading.replace('"input_file"', '"input_fiel"') });
  expect(await lab.json("check")).toMatchObject({
    code: 1,
    mistakes: [{ at: { line: 5 }, hint: 'Did you mean "input_file"?' }],
    warnings: [{ message: `Importer needs ${lab.path("raw")}, which does not exist.` }],
  });
  lab.write("lab.toml", reading.replace('"input_file"', '"reading"'));
  expect(await lab.mafw("check", "lab.toml")).toMatchObject({ code: 1, stderr: expect.stringContaining("cycle") });

  lab.write("lab.toml", reading);
  lab.write("raw/a.csv", "v\n1\n");
  lab.write("f.toml", 'TableReader.__filter__.InputFile.filenmae = "a*"');
  lab.write("g.toml", 'TableReader.__filter__.InptFile.filename = "a*"');
  expect(await lab.json("check", "--filter", "f.toml", "--filter", "g.toml")).toMatchObject({
    mistakes: [{ message: 'The filter names "InptFile", which is no model or table.' }],
  });
  await lab.sync();
  lab.write("old.toml", 'GlobalFilter.other = 1\nTableReader.Filter.InputFile.filenmae = "a*"');
  expect(await lab.json("check", "--filter", "old.toml")).toMatchObject({ code: 0, warnings: [{ at: { line: 2 } }] });
  expect(await lab.mafw("check", "lab.toml", "--filter", "f.toml")).toMatchObject({
    code: 1,
    stderr: `${lab.path("f.toml")}:1:34: The table "input_file" has no field "filenmae". Did you mean "filename"?\n`,
  });
});

test("filter extracts, drops in place, merges and checks", async () => {
  const filters = '[TableReader.__filter__.input_file]\nid = { op = "BIT_AND", value = "${MAFW_MASK}" }\n';
  const lab = await QuickLab.open({
    "real.txt": reading + filters,
    "more.toml": "new_only = false",
    "bad.toml": "A.x = 1",
  });
  symlinkSync("real.txt", lab.path("lab.toml"));
  chmodSync(lab.path("real.txt"), 0o600);
  await lab.mafw("filter", "extract", "lab.toml", "-o", "f.toml");
  expect(parse(lab.read("f.toml"))).toEqual(parse(filters));
  await lab.mafw("filter", "drop", "lab.toml", "-o", "lab.toml");
  expect([lab.read("real.txt"), statSync(lab.path("real.txt")).mode & 0o777]).toEqual([reading, 0o600]);
  expect(parse((await lab.mafw("filter", "merge", "f.toml", "more.toml")).stdout)).toEqual(
    parse(`new_only = false\n${filters}`),
  );
  expect(await lab.mafw("filter", "check", "f.toml", "bad.toml")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^bad.toml:1:3: "x" does not belong[^\n]*\n$/),
  });
});
