import { symlinkSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { QuickLab } from "../support/quick-lab.js";
import { below, type Files, underLab, zip } from "./tree.js";

async function open(files: Files, subtree: string, others: Files = {}, macros?: string) {
  const lab = await QuickLab.open({ "cfood.yml": underLab(subtree, macros), ...below("lab", files), ...others });
  const run = (...args: string[]) => lab.mafw("crawl", "cfood.yml", "lab", ...args);
  return { lab, run, scanned: async (...args: string[]) => JSON.parse((await run("--json", ...args)).stdout) };
}

const record = (type: string, name: string | null, properties = {}) => ({ parents: [type], name, properties });
const root = (properties = {}) => record("Lab", "L", properties);

describe("the examples of the rule language", () => {
  test("all converters apply, with no anchor at the end", async () => {
    const { scanned } = await open(
      { "a.csv": "", "a.csv.bak": "" },
      String.raw`A: {type: SimpleFile, match: '.*\.csv', records: {T: {name: $A}}}
B: {type: SimpleFile, match: 'a\.csv$', records: {F: {role: File, path: $B, file: $B.path}}}`,
    );
    const file = { parents: [], name: null, role: "File", path: "/lab/a.csv", file: "lab/a.csv", properties: {} };
    expect(await scanned()).toEqual([record("T", "lab/a.csv"), file, record("T", "lab/a.csv.bak"), root()]);
  });

  test("variables flow downwards only", async () => {
    const { scanned } = await open(
      { "r10/x": "", "r2/x": "" },
      String.raw`A: {type: Directory, match: 'r(?P<n>\d+)', records: {Lab: {last: $n, runs: +$Run}, Run: {nr: $n}}}
B: {type: Directory, match: r2, records: {Run: {note: $n}}}`,
    );
    const runs = [0, 1].map((ref) => ({ ref, parents: ["Run"], name: null }));
    const made = [{ nr: "10" }, { nr: "2" }, { note: "$n" }].map((properties) => record("Run", null, properties));
    expect(await scanned()).toEqual([...made, root({ last: "2", runs })]);
  });

  test("substitution", async () => {
    const { scanned } = await open(
      { s7: "" },
      "F: {type: SimpleFile, match: 's(?P<n>\\d)(_(?P<t>.+))?', records: {S: {a: $t, b: x$t, c: $n_mm, d: '${n}_mm', e: $$n, f: at $F.path, g: {value: +$n, unit: mm}}}}",
    );
    const properties = { a: null, b: "xNone", c: "$n_mm", d: "7_mm", e: "$n", f: "at lab/s7.path", g: ["7"] };
    expect(await scanned()).toEqual([{ ...record("S", null, properties), units: { g: "mm" } }, root()]);
  });

  test("JSON levels and types", async () => {
    const { scanned } = await open(
      { "p.json": '{"a":2.0,"b":true,"c":null,"d":3}' },
      `J: {type: JSONFile, match: p, subtree: {D: {type: DictElement, subtree: {
  T: {type: TextElement, match_value: '(?P<v>.*)', records: {Lab: {all: +$v}}},
  I: {type: IntegerElement, records: {Lab: {at: $I}}}}}}}`,
    );
    expect(await scanned()).toEqual([root({ all: ["2.0", "True", "3"], at: "lab/p.json/p.json_child_dict/d" })]);
  });

  test("macro calls", async () => {
    const kind = String.raw`[!defmacro {name: Kind, params: {e: tif, t: Image}, definition: {'K_$e': {type: SimpleFile, match: '(?P<s>.*)\.$e$$', records: {$t: {name: $$s}}}}}]`;
    const { scanned } = await open(
      { "a.tif": "", "b.log": "" },
      "!macro\nKind: [{}, {e: log, t: Log}, {e: log, t: Text}]",
      {},
      kind,
    );
    expect(await scanned()).toEqual([record("Image", "a"), record("Text", "b"), root()]);
  });

  test("filter and transform", async () => {
    const { run } = await open(
      { "d/v10_x-y": "", "d/v9_p-q": "" },
      String.raw`D: {type: Directory, match: d, filter: {expr: 'v(?P<k>\d+)', group: k, rule: only_max}, subtree: {F: {
  type: SimpleFile, match: '.*_(?P<t>.*)', transform: {x: {in: $t, out: $t, functions: [{split: {marker: '-'}}]}},
  records: {Lab: {tags: $t, more: +$t}}}}}`,
    );
    const { stdout, stderr } = await run("--json");
    expect(JSON.parse(stdout)).toEqual([root({ tags: ["p", "q"], more: [["p", "q"]] })]);
    expect(stderr).toBe("not matched: d/v10_x-y: Its directory's filter keeps another.\n");
  });

  const jobs = (person = "") =>
    `F: {type: SimpleFile, match: '(?P<w>.*)_(?P<n>.)', records: {Person: {name: $w${person}}, Job: {nr: $n, by: $Person}}}`;
  const merged = async (subtree: string, identifiables: string) =>
    (await open({ ann_1: "", ann_2: "" }, subtree, { "ids.yml": `{Lab: [name], ${identifiables}}` })).run(
      "-i",
      "ids.yml",
    );

  test("merging", async () => {
    const shared = await merged(jobs(), "Person: [name], Job: [nr]");
    expect(shared).toMatchObject({ code: 0, stderr: "" });
    expect(shared.stdout.match(/by: .*/g)).toEqual(['by: #1 Person "ann"', 'by: #1 Person "ann"']);
    const conflict = await merged(jobs(", jobs: +$n"), "Person: [name], Job: [nr]");
    expect(conflict.code).toBe(1);
    expect(conflict.stderr).toContain(
      `Person "ann" has two values of "jobs": ['1'] from ann_1 (rule Root/F) and ['2'] from ann_2`,
    );
  });

  test("identity by referrer", async () => {
    const person = "Person: [name, {is_referenced_by: [Job]}]";
    const apart = await merged(jobs(), `${person}, Job: [nr]`);
    expect(apart.stdout.match(/by: .*/g)).toEqual(['by: #1 Person "ann"', 'by: #3 Person "ann"']);
    const cycle = await merged(jobs(), `${person}, Job: [nr, by]`);
    expect(cycle).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("The references that identify it form a cycle."),
    });
  });
});

test("it tells what nothing matched and why, and warns of likely mistakes", async () => {
  const { run } = await open(
    { "run1/a.txt": "", "other/a.txt": "", "notes.md": "" },
    `Run: {type: Directory, match: 'run(?P<number>.)', subtre: {}, records: {Run: {nr: $numbr, size_mm: $number_mm}}}
Unused: {type: Directory, match: zzz}`,
  );
  const { code, stdout, stderr } = await run();
  expect(code).toBe(0);
  expect(stdout.split("\n").filter((line) => line.startsWith("not matched"))).toEqual([
    "not matched: notes.md: No rule below Root is for a file.",
    `not matched: other/: "other" matches no rule: Root/Run wants 'run(?P<number>.)'; Root/Unused wants 'zzz'.`,
    "not matched: run1/a.txt: No rule below Root/Run is for a file.",
  ]);
  expect(stderr.trim().split("\n")).toEqual([
    'warning: cfood.yml:8: The key "subtre" means nothing here. Did you mean "subtree"?',
    'warning: cfood.yml:8: The rule Root/Run uses $numbr, which is not set there and stays as text. Did you mean "number"?',
    "warning: cfood.yml:8: The rule Root/Run uses $number_mm, which is not set there and stays as text. Did you mean ${number}_mm?",
    "warning: cfood.yml:9: The rule Root/Unused matched nothing.",
  ]);
});

test("it takes the flags of LinkAhead's crawler", async () => {
  const { lab, run, scanned } = await open(
    { "a/x": "", "b/x": "" },
    "D: {type: Directory, match: ., subtree: {F: {type: SimpleFile, match: x, records: {File: {role: File, path: $F}}}}}",
  );
  const flags =
    "-s update -u false -c -n --provenance p.yml --remove-prefix /lab --add-prefix /data --restrict-path lab/b";
  expect((await scanned(...flags.split(" "))).map(({ path }) => path)).toEqual(["/data/b/x", undefined]);
  expect(parse(lab.read("dry.yml"))).toMatchObject({ insert: [{ path: "/data/b/x" }, { name: "L" }], update: [] });
  expect(parse(lab.read("p.yml"))).toMatchObject({
    provenance: {
      File_1: { path: { structure_elements_path: ["lab", "b", "x"], converters_path: ["Root", "D", "F"] } },
    },
    usage: { "lab/b": ["Root/D"] },
  });
  expect(await run("-r", "lab", "c")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No rule matches "lab/c"'),
  });
  expect(await run("--prefix", "/x")).toMatchObject({ code: 1, stderr: expect.stringContaining("--remove-prefix") });
});

test("match_newer_than_file leaves out directories in which nothing is new", async () => {
  const { lab, scanned } = await open(
    { "old/x": "", "new/x": "" },
    "D: {type: Directory, match: (?P<d>.*), match_newer_than_file: stamp, records: {Lab: {seen: +$d}}}",
    { stamp: "2020-01-01T00:00:00\n" },
  );
  for (const path of ["old/x", "old", "new"]) utimesSync(lab.path(`lab/${path}`), 0, 0);
  expect(await scanned()).toEqual([root({ seen: ["new"] })]);
});

test("a data model validates records, and exports as JSON Schema", async () => {
  const model = "Lab: {}\nRun: {obligatory_properties: {nr: {datatype: INTEGER}, Lab: }}";
  const { lab, run } = await open(
    { 3: "" },
    "F: {type: SimpleFile, match: (?P<n>.), records: {Run: {nr: $n, Lab: $Lab}}}",
    { "m.yml": model },
  );
  expect((await run("-m", "m.yml")).stdout).toContain("nr: 3\n");
  expect(await run("-m", "m.yml", "--validate")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`"nr" must be of type INTEGER, but is '3'.`),
  });
  expect(JSON.parse((await lab.mafw("schema", "m.yml", "run")).stdout)).toMatchObject({
    required: ["nr", "Lab"],
    properties: { nr: { type: "integer" }, Lab: { $ref: "#/$defs/Lab" } },
    $defs: { Lab: { type: "object" } },
  });
});

test("hostile files fail alone, and nothing outside the folder is read or written", async () => {
  const laughs = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`).join("\n");
  const { lab, run } = await open(
    {
      "good.yml": "v: fine",
      "laughs.yml": `a0: &a0 lol\n${laughs}`,
      "deep.yml": "[".repeat(5000),
      "deep.json": "[".repeat(100_000),
      "up.zip": zip({ "../escaped.txt": "x" }),
      "root.zip": zip({ "/escaped.txt": "x" }),
      "huge.zip": zip({ "a.json": "1" }, 4e9),
      "liar.zip": zip({ "a.json": " ".repeat(5e6) }, 10),
      "inner.xml": '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><a>&y;</a>',
      "outer.xml": '<!DOCTYPE a [<!ENTITY x SYSTEM "../secret.yml">]><a>&x;</a>',
    },
    `Y: {type: YAMLFile, match: .*yml, subtree: {D: {type: DictElement, match_value: (?P<v>.*), records: {Lab: {seen: +$v}}}}}
J: &json {type: JSONFile, match: .*json}
Z: {type: ZipFile, match: .*zip, subtree: {J: *json}}
X: {type: XMLFile, match: .*xml}
D: {type: Directory, match: .*, records: {Lab: {seen: +$D}}}`,
    {
      "secret.yml": "v: secret",
      "lab.toml": 'processors_to_run = ["Crawler"]\n[Crawler]\ninput_folder = "lab"\ncfood = "cfood.yml"',
    },
  );
  for (const [name, target] of Object.entries({ loop: ".", self: "self", up: "..", "out.yml": "../secret.yml" }))
    symlinkSync(target, lab.path(`lab/${name}`));
  const expected = [
    ["deep.json", "failed", "nested more than 200 levels"],
    ["deep.yml", "failed", "YAML|nested more"],
    ["huge.zip", "failed", "unpacks to 3815 MiB"],
    ["inner.xml", "failed", "declares XML entities"],
    ["laughs.yml", "failed", "Aliases expand to more than"],
    ["liar.zip", "failed", "damaged"],
    ["loop", "skipped", "link to a folder that contains it"],
    ["out.yml", "skipped", "leads out of the folder"],
    ["outer.xml", "failed", "declares XML entities"],
    ["root.zip", "failed", "lies outside the archive"],
    ["self", "skipped", "leads to itself"],
    ["up", "skipped", "link to a folder that contains it"],
    ["up.zip", "failed", "lies outside the archive"],
  ];
  const tried = await run();
  for (const [item, , cause] of expected)
    expect(tried.stdout + tried.stderr).toMatch(new RegExp(`: ${item}: .*(${cause})`));
  const { problems } = await lab.sync();
  expect(problems.sort((a, b) => (a.item < b.item ? -1 : 1))).toMatchObject(
    expected.map(([item, state, cause]) => ({ item, state, message: expect.stringMatching(cause) })),
  );
  expect(await lab.query("select seen from lab")).toEqual([[`["{'v': 'fine'}"]`]]);
  expect(lab.exists("escaped.txt") || lab.exists("lab/escaped.txt")).toBe(false);
  expect((await run("--outside-links")).stdout).toContain("secret");
});
