import { homedir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadPlan } from "../../src/steering/load-plan.js";
import { catalog, project, steering } from "../support/project.js";

test("one line is a whole steering file", async () => {
  const lab = steering('processors_to_run = ["Smooth"]');
  const plan = await lab.load();
  expect(plan).toMatchObject({
    folder: lab.folder,
    name: "mafw analysis",
    database: { engine: "sqlite", path: lab.path("lab.db") },
    watch: { settle: 1, debounce: 0.02, rescan: 60 },
    warnings: [],
    steps: [{ name: "Smooth", code: "3", builtIn: true, newOnly: true, filter: undefined, jobs: undefined }],
  });
  expect(plan.steps[0].params).toEqual({ radius: 2, mode: "mean", options: {}, verbose: false });
  expect(plan.steps[0].placeOf("radius")).toEqual({ file: lab.path("lab.toml"), line: 1, column: 22 });
});

test("a request's text stands in for the file", async () => {
  const lab = steering('processors_to_run = ["Smooth"]');
  const { request } = await lab.load();
  lab.write("lab.toml", "half a f");
  expect((await loadPlan(structuredClone(request), catalog)).steps).toHaveLength(1);
});

test("a replica lies over its base at every depth, unless it opts out", async () => {
  const { steps, warnings } = await steering(`
    processors_to_run = [" Smooth#a.b#c ", "Smooth#own", "Smooth#bare", "Smooth#"]
    new_only = false
    [Smooth]
    radius = 5
    weights = [1, 2]
    options = { x = 1, deep = { y = 2 } }
    __new_only__ = true
    ["Smooth#a.b#c"]
    weights = [3]
    options.deep.z = 3
    ["Smooth#own"]
    __inheritance__ = false`).load();
  expect(steps.map(({ name, params, newOnly }) => [name, params.radius, newOnly])).toEqual([
    ["Smooth#a.b#c", 5, true],
    ["Smooth#own", 2, false],
    ["Smooth#bare", 5, true],
    ["Smooth", 5, true],
  ]);
  expect(steps[0].params).toMatchObject({ weights: [3], options: { x: 1, deep: { y: 2, z: 3 } } });
  expect(["radius", "weights", undefined].map((key) => steps[0].placeOf(key).line)).toEqual([5, 10, 9]);
  expect(warnings.map(({ message }) => message)).toEqual(['"Smooth#" has no id after the #, so it means "Smooth".']);
});

test("groups nest and repeat", async () => {
  const { steps } = await steering(`processors_to_run = ["Daily", "Smooth", "Inner"]
    Daily = { description = "both", processors_to_run = ["Smooth#a", "Inner"] }
    Inner.processors_to_run = ["Smooth#b"]
    Unused.processors_to_run = []`).load();
  expect(steps.map(({ name }) => name)).toEqual(["Smooth#a", "Smooth#b", "Smooth", "Smooth#b"]);
});

test("groups that multiply without end are refused at once", async () => {
  const groups = Array.from({ length: 60 }, (_, n) => `G${n}.processors_to_run = ["G${n + 1}", "G${n + 1}"]`);
  const lab = steering(['processors_to_run = ["G0"]', ...groups, 'G60.processors_to_run = ["Smooth"]'].join("\n"));
  expect(await lab.mistakes()).toEqual([expect.stringContaining("more than 10000 entries")]);
});

test("the recipe is the same wherever the project lies and however its file is written", async () => {
  const first = steering(
    'processors_to_run = ["Reader", "Smooth"]\n[Reader]\ninput = "raw"\nextras = ["../up", "/srv/x", "~/y"]\n[Smooth]\nlabel = """a\nb"""',
  );
  const second = project();
  const text = `# Moved.\r\nprocessors_to_run = ["Reader", "Smooth"]\r\n[Smooth]\r\nlabel = """a\r\nb"""\r\nradius = 2\r\nverbose = true
    __jobs__ = 3\r\n__timeout__ = 0.5\r\n__filter__.scan.x = 1
    [DBConfiguration]\r\nURL = "postgresql:///lab"
    [Reader]\r\n__remote__ = true\r\nextras = ["./../up", "/srv/x/", "~/y"]\r\ninput = '${second.path("deep/raw")}'`;
  second.write("deep/lab.toml", Buffer.from(`\ufeff${text}`, "utf16le"));
  const [a, b] = [await first.load(), await loadPlan({ file: second.path("deep/lab.toml") }, catalog)];
  expect(b.steps.map((step) => step.recipeParams)).toEqual(a.steps.map((step) => step.recipeParams));
  expect(a.steps[1].recipeParams).toStrictEqual({ radius: 2, mode: "mean", label: "a\nb", options: {} });
  expect(b.steps[0].params).toMatchObject({
    input: second.path("deep/raw"),
    extras: [second.path("up"), "/srv/x", join(homedir(), "y")],
  });
  expect(b.steps[1]).toMatchObject({ jobs: 3, timeout: 0.5 });
  expect(b.steps[0].remote).toBe(true);
});

test("every mistake is reported at once, in order, with its place and a remedy", async () => {
  const lab =
    steering(`processors_to_run = ["Smoth", "Smooth", "Smooth#b", "Reader", "Reader#self", "Loop", 4, "toString"]
new_onyl = true
[Watch]
settle = "1"
rescan = 0
debounse = 1
polling = "often"
[Smooth]
raduis = 3
mode = "medain"
weights = [1, "x"]
verbose = "false"
__jobs__ = 1.5
plugins = ["./p.ts"]
["Smooth#b"]
radius = [2]
[Reader]
["Reader#self"]
input = "raw"
each = "read"
[Loop]
processors_to_run = ["Loop"]
[Wacth]`);
  expect(await lab.mistakes()).toMatchInlineSnapshot(`
    [
      "lab.toml:1:22: No processor is called "Smoth". Did you mean "Smooth"?",
      "lab.toml:1:86: Entry 7 of "processors_to_run" must be text in quotes, not 4.",
      "lab.toml:1:89: No processor is called "toString". \`mafw list\` shows those that exist; your own are named in \`plugins\`.",
      "lab.toml:2:1: Unknown key "new_onyl". Did you mean "new_only"?",
      "lab.toml:4:1: "settle" must be a number, not text in quotes.",
      "lab.toml:5:1: "rescan" must be more than 0, not 0.",
      "lab.toml:6:1: Unknown key "debounse". Did you mean "debounce"?",
      "lab.toml:7:1: "polling" must be true or false, or a number, not text.",
      "lab.toml:9:1: Unknown key "raduis". Did you mean "radius"?",
      "lab.toml:10:1: "mode" must be "mean" or "median", not "medain". Did you mean "median"?",
      "lab.toml:11:15: Entry 2 of "weights" must be a number, not text.",
      "lab.toml:12:1: "verbose" must be true or false, not text in quotes.",
      "lab.toml:13:1: "__jobs__" must be a whole number, not 1.5.",
      "lab.toml:14:1: Unknown key "plugins". It belongs above the first [table] of the file.",
      "lab.toml:16:1: "radius" must be a number, not a list.",
      "lab.toml:17:1: "input" is required.",
      "lab.toml:18:1: Reader cannot read its own table.",
      "lab.toml:22:22: The group "Loop" contains itself: Loop -> Loop.",
      "lab.toml:23:1: The table "Wacth" is no section, processor or group. Did you mean "Watch"?",
    ]
  `);
});

test("an empty file lacks its run list", async () => {
  expect(await steering("").mistakes()).toEqual(['lab.toml: "processors_to_run" is required.']);
  expect(await project().mistakes()).toEqual(["lab.toml: There is no such file."]);
});

test("a file as MAFw generates it loads, with tables of processors that exist only there", async () => {
  const plan = await steering(`processors_to_run = ["Smooth"]
    analysis_name = "p2"
    analysis_description = """Analysing data"""
    mafw_version = "2.0.0"
    available_processors = ["Smooth", "PythonOnly"]
    [GlobalFilter]
    new_only = false
    [PythonOnly]
    x = 1
    [Reader]
    [Smooth]
    [UserInterface]
    interface = "curses"`).load();
  expect(plan).toMatchObject({ name: "p2", steps: [{ newOnly: false, filter: undefined }] });
  expect(plan.sections.UserInterface.interface).toBe("console");
  expect(plan.warnings).toMatchObject([{ at: { line: 13 } }, { message: 'The table "Reader" is not used.' }]);
});

test("a replica whose table is misspelt gets a warning", async () => {
  const { warnings } = await steering('processors_to_run = ["Smooth#wide"]\n["Smooth#wdie"]\nradius = 9').load();
  expect(warnings).toMatchObject([{ at: { line: 2 }, hint: 'Did you mean "Smooth#wide"?' }]);
});

test.for([
  ["[Smooth]", ['To run it, add "Smooth" to processors_to_run.']],
  ['[Smooth]\n["Smooth#wide"]', ['To run it, add "Smooth#wide" to processors_to_run.']],
  ['available_processors = ["Smooth"]\n[Smooth]', []],
  ['[Later]\nprocessors_to_run = ["Smooth"]\n[Smooth]', []],
])("a step that the run list lacks is pointed out, unless it is spare on purpose: %j", async ([tables, hints]) => {
  const { warnings } = await steering(`processors_to_run = []\n${tables}`).load();
  expect(warnings.map(({ hint }) => hint)).toEqual(hints);
});
