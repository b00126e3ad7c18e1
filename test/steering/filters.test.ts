import { expect, test } from "vitest";
import { project, steering } from "../support/project.js";

const run = 'processors_to_run = ["Smooth"]\n';
const filterOf = async (text: string) => (await steering(run + text).load()).steps[0].filter;

test("every form of test, and logic at three levels", async () => {
  const filter = await filterOf(`[Smooth]
    __logic__ = "Scan OR NOT NOT Site AND Run"
    [Smooth.__filter__]
    Site.label = "test_*"
    Run = { ok = true, note = { op = "IS_NULL" }, day = { op = ">", value = 2024-05-01 } }
    Dropped.x = 1
    [Smooth.__filter__.Scan]
    __logic__ = "depth AND __cond0__"
    [Smooth.__filter__.Scan.depth]
    __logic__ = "span AND NOT bad"
    span = { op = "BETWEEN", value = [5, 60] }
    bad = [13, 31]
    [[Smooth.__filter__.Scan.__conditional__]]
    condition_field = "kelvin"
    condition_op = "<"
    condition_value = 80
    then_field = "gain"
    then_op = "IN"
    then_value = [1, 2]`);
  expect(filter.description).toBe(
    '(NOT NOT Site(label GLOB "test_*") AND Run(day > "2024-05-01" AND note IS_NULL AND ok == true)) OR ' +
      "Scan(((gain IN [1, 2] AND kelvin < 80) OR NOT kelvin < 80) AND (NOT depth IN [13, 31] AND depth BETWEEN [5, 60]))",
  );
});

test("what is switched off drops out of the logic", async () => {
  const filter = await filterOf(`Smooth.__logic__ = "NOT A OR B"
    Smooth.__filter__.A = { x = 1, __enable__ = false }
    Smooth.__filter__.B = { __logic__ = "NOT y OR z", y = { op = "<", value = 1, __enable__ = false }, z = 2 }`);
  expect(filter.description).toBe("B(z == 2)");
  expect(await filterOf("Smooth.__filter__ = { __enable__ = false, A.x = 1 }")).toBeUndefined();
});

test("the fingerprint follows the meaning, not the layout", async () => {
  const texts = [
    "Smooth.__filter__.A = { x = 1, y = 2 }",
    "[Smooth.__filter__.A] # c\ny = 2\nx = { op = '==', value = 1 }",
  ];
  texts.push("Smooth.__filter__.A = { x = 1, y = 3 }", "Smooth.Filter.A = { x = 1, y = 2 }");
  const [first, ...others] = await Promise.all(texts.map(async (text) => (await filterOf(text)).fingerprint));
  expect(others.map((other) => other === first)).toEqual([true, false, false]);
});

test("a replica's filters merge over its base's, also with a dot in its id", async () => {
  const { steps } = await steering(`processors_to_run = ["Smooth#0.5"]
    Smooth.__filter__.A = { x = [1, 2], y = 2 }
    "Smooth#0.5".__filter__.A.x = [3]`).load();
  expect(steps[0].filter.description).toBe("A(x IN [3] AND y == 2)");
});

test("filter files apply in order, and replace a model as a whole", async () => {
  const lab = project({
    "lab.toml": `processors_to_run = ["Smooth#a", "Smooth#own"]
      Smooth.__filter__ = { A = { x = 1, y = 2 }, B.z = 3 }
      "Smooth#own".__inheritance__ = false`,
    "one.toml": "new_only = false\nSmooth.__filter__ = { A.x = 5, C.w = 1 }\nSmoth.__new_only__ = true",
    "two.toml": '["Smooth#a"]\n__new_only__ = true\n__logic__ = "A OR B OR C"\n__filter__.C.w = 7',
  });
  const { steps, warnings, files } = await lab.load("one.toml", "two.toml");
  expect(steps.map(({ filter, newOnly }) => [filter?.description, newOnly])).toEqual([
    ["A(x == 5) OR B(z == 3) OR C(w == 7)", true],
    [undefined, false],
  ]);
  expect(warnings).toMatchObject([{ at: { file: lab.path("one.toml"), line: 3 }, hint: 'Did you mean "Smooth"?' }]);
  expect(files).toContain(lab.path("two.toml"));
});

test("a filter file holds nothing else", async () => {
  const lab = project({ "lab.toml": run, "f.toml": `${run}[Smooth]\nradius = 2\n[DBConfiguration]` });
  expect((await lab.mistakes("f.toml", "gone.toml")).map((line) => line.split(". ")[0])).toEqual([
    'f.toml:1:1: "processors_to_run" does not belong in a filter file',
    'f.toml:3:1: "radius" does not belong in a filter file',
    'f.toml:4:1: "DBConfiguration" does not belong in a filter file',
    "gone.toml: There is no such file.",
  ]);
});

test("a filter that can select nothing gets a warning", async () => {
  const { warnings } = await steering(
    'processors_to_run = ["Reader"]\nReader = { input = "x", __filter__.A.x = 1 }',
  ).load();
  expect(warnings).toMatchObject([{ message: expect.stringContaining("no effect"), at: { line: 2 } }]);
});

test("every mistake in a filter is reported with its line", async () => {
  const lab = steering(`${run}[Smooth]
__logic__ = "Scna OR B"
[Smooth.__filter__]
depth = 3
B = { __logic__ = "a and b", a = 1, b = 2 }
C = { __logic__ = "(a", a = 1, __enabled__ = true }
[Smooth.__filter__.Scan]
a = { op = "like", value = "x" }
b = { op = "BETWEEN", value = [1] }
c = { op = "IN", value = 1 }
d = { op = "<" }
e = 2024-05-01
f = "run[12"
g = { op = "REGEXP", value = '(a)\\1' }
h = { op = "REGEXP", value = '(' }
i = { op = "BIT_AND", value = 1.5 }
j = nan
k = { opp = "<", value = 1 }
[Smooth.__filter__.Scan.__conditional__]
name = "a"
condition_field = "x"
condition_op = "IS_NULL"
then_op = "=="`);
  expect(await lab.mistakes()).toMatchInlineSnapshot(`
    [
      "lab.toml:3:1: __logic__ names "Scna", which is not defined at its level. Did you mean "Scan"?",
      "lab.toml:5:1: "depth" must be a table of tests, not 3. Tests stand below the name of their table, as in [Name.__filter__.input_file].",
      "lab.toml:6:7: __logic__ needs AND or OR where it has "and". The operators are AND, OR and NOT, in capitals.",
      "lab.toml:7:7: __logic__ needs AND, OR or ")" where it ends.",
      "lab.toml:7:32: Unknown key "__enabled__". Did you mean "__enable__"?",
      "lab.toml:9:7: "op" must be one of "==", "!=", "<", "<=", ">", ">=", "GLOB", "LIKE", "REGEXP", "IN", "NOT_IN", "BETWEEN", "BIT_AND", "BIT_OR", "IS_NULL", "IS_NOT_NULL", not "like". Did you mean "LIKE"?",
      "lab.toml:10:23: BETWEEN needs a list of two values, as in [5, 60].",
      "lab.toml:11:18: IN needs a list of values.",
      "lab.toml:12:1: < needs a value.",
      "lab.toml:13:1: A date alone is not a test. Write { op = "==", value = 2024-05-01 }, or use another operator.",
      "lab.toml:14:1: The pattern "run[12" has a [ that is not closed. [[] matches a [.",
      "lab.toml:15:22: A filter's REGEXP cannot have back-references, atomic groups or possessive repeats.",
      "lab.toml:16:22: The regular expression '(' is not valid: a parenthesis is not closed.",
      "lab.toml:17:23: BIT_AND needs a whole number.",
      "lab.toml:18:1: A filter cannot test for inf or nan. They are stored as null: use IS_NULL.",
      "lab.toml:19:1: "op" is required.",
      "lab.toml:19:7: Unknown key "opp". Did you mean "op"?",
      "lab.toml:20:1: "then_field" is required.",
      "lab.toml:21:1: The name "a" is used twice in this filter.",
    ]
  `);
});
