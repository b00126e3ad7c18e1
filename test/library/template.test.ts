import { dirname, resolve } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fillPath, fillTemplate, templateUses } from "../../src/library/template.js";

const item = { row: { kelvin: 4.5, cell: "a/b", note: null }, file: { path: "/raw/x/run.1.csv" } };

test.each([
  ["{stem} at {kelvin} K", "run.1 at 4.5 K"],
  ["{file}", "/raw/x/run.1.csv"],
  ["{cell}:{note}", "a/b:"],
  ["{{kelvin}} {{{kelvin}}}", "{kelvin} {4.5}"],
  ['{"a": {"b": 1}}', '{"a": {"b": 1}}'],
  ['{"a": {kelvin}}', '{"a": 4.5}'],
  ["{ print $1 } {}", "{ print $1 } {}"],
])("%s is filled", (text, filled) => {
  expect(fillTemplate(text, item)).toBe(filled);
});

test("a value is not filled in again", () => {
  expect(fillTemplate("{a}", { row: { a: "{b}", b: 1 } })).toBe("{b}");
});

test("an unknown name gets a suggestion", () => {
  expect(() => fillTemplate("{kelvn}", item)).toThrow('Did you mean "kelvin"?');
  expect(() => fillTemplate("{constructor}", item)).toThrow("It has kelvin, cell, note, file, stem.");
  expect(() => fillTemplate("{file}", {})).toThrow("for_each");
});

test("a path keeps the folders of its template", () => {
  expect(fillPath("../out/{cell}/{file}.png", item)).toBe("../out/a_b/run.1.csv.png");
  expect(fillPath("{file}.png", item)).toBe("/raw/x/run.1.csv.png");
  const value = fc.string({ unit: fc.constantFrom(".", "/", "\\", "a", "\0"), maxLength: 4 });
  fc.assert(
    fc.property(value, value, (a, b) => {
      const path = resolve("/lab", fillPath("{a}{b}/{b}", { row: { a, b } }));
      expect(dirname(dirname(path))).toBe("/lab");
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("templates tell what they use", () => {
  expect(templateUses(["{a}/{stem}", undefined, "{{b}} {a}"])).toEqual({ columns: ["a"], usesFile: ["name"] });
  expect(templateUses(["{file}"])).toEqual({ columns: [], usesFile: ["name", "content"] });
});
