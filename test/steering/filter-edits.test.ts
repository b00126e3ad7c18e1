import { expect, test } from "vitest";
import { dropFilters, extractFilters, mergeFilters } from "../../src/steering/filter-edits.js";
import { readToml } from "../../src/steering/toml.js";
import { project } from "../support/project.js";

const lines = [
  "# My lab.",
  'processors_to_run = ["Smooth", "Smooth#a"]',
  "new_only = false",
  "[GlobalFilter]",
  "new_only = true",
  "- depth = 3 # shallow",
  "[Smooth] # the usual",
  "radius = 2.0",
  '-   __logic__ = "A OR B"',
  "- __filter__.B.x = [",
  '-   1, "${MAFW_UNSET:-2}",',
  "- ]",
  "__new_only__ = true",
  "- [Smooth.__filter__.A]",
  '- day = { op = ">", value = 2024-05-01 }',
  "- [[Smooth.__filter__.A.__conditional__]]",
  '- condition_field = "a"\r\ncondition_op = "IS_NULL"\r\nthen_field = "b"\r\nthen_op = "IS_NULL"',
  '- ["Smooth#a".__filter__.A]',
  "- y = 1",
  "[Watch]",
  "settle = 2",
];
const text = lines.map((line) => line.replace(/^- /, "")).join("\r\n");
const selections = ({ steps }) => steps.map(({ filter, newOnly }) => [filter?.description, newOnly]);

test("drop removes the filters' lines and no other byte", () => {
  const kept = lines.filter((line) => !line.startsWith("- ")).join("\r\n");
  expect(dropFilters(text, "f")).toEqual({ text: kept, keptLayout: true });
});

test("drop rewrites a file whose filter stands in an inline table", () => {
  const dropped = dropFilters("Smooth = { radius = 1, __filter__.A.x = 1 }", "f");
  expect(dropped).toEqual({ text: "[Smooth]\nradius = 1\n", keptLayout: false });
});

test("what extract takes and drop leaves make the whole again", async () => {
  const lab = project({ "lab.toml": text });
  const whole = selections(await lab.load());
  const extracted = extractFilters(readToml(lab.path("lab.toml")));
  expect(extracted).toContain("${MAFW_UNSET:-2}");
  lab.write("filters.toml", extracted);
  lab.write("lab.toml", dropFilters(text, "f").text);
  expect(selections(await lab.load())).toEqual(Array(2).fill([undefined, true]));
  expect(selections(await lab.load("filters.toml"))).toEqual(whole);
});

test("a merged file does what its parts do in order", async () => {
  const lab = project({
    "lab.toml": text,
    "a.toml": 'Smooth.Filter.A = { p = 1, q = 1 }\n"Smooth#a" = { __new_only__ = false, __filter__.A.r = 1 }',
    "b.toml": 'Smooth.__filter__ = { A.p = 2, __logic__ = "NOT A" }\nGlobalFilter.depth = [4]',
  });
  lab.write("both.toml", mergeFilters(["a.toml", "b.toml"].map(lab.path).map(readToml)));
  const expected = [
    ["NOT A(p == 2) AND any table(depth IN [4])", true],
    ["NOT A(p == 2 AND r == 1) AND any table(depth IN [4])", false],
  ];
  expect(selections(await lab.load("a.toml", "b.toml"))).toEqual(expected);
  expect(selections(await lab.load("both.toml"))).toEqual(expected);
});
