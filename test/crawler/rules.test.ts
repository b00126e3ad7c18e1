import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadCfood } from "../../src/crawler/cfood.js";
import { DataModel } from "../../src/crawler/data-model.js";
import { builtInTransformers } from "../../src/crawler/transformers.js";
import { crawl, underLab, writeTree } from "./tree.js";

const load = (text: string) => loadCfood(join(writeTree({ "cfood.yml": text }), "cfood.yml"));
const each = (records: string) => `F: {type: SimpleFile, match: (?P<n>.*), records: {${records}}}`;

describe("loading", () => {
  test.each([
    ["A: {type: Directry, match: a}", 'cfood.yml:1: No converter has the type "Directry". Did you mean "Directory"?'],
    ["A:\n  type: Directory\n  mach: a", 'cfood.yml:3: The key "match" is missing. Is "mach" a misspelling of it?'],
    ["A:", 'The converter "A" has no type.'],
    ["A: {type: Directory, match: '('}", "cfood.yml:1: The regular expression '(' is not valid"],
    ["A: {type: TextElement, match: a}", 'This type takes no "match".'],
    ["A: {type: ListElement}", 'The key "match_name" is missing.'],
    ["A: {type: Dict, match: a, match_name: a}", "mean the same"],
    ["A: {type: Dict, records: {R: {name: +a}}}", '"name" of the record "R" is an attribute'],
    ["A: {type: Dict, records: {R: {a: {unit: m}}}}", 'without "value"'],
    ["A: {type: Dict, transform: {t: {in: a, out: $b, functions: [splt: ]}}}", 'Did you mean "split"?'],
    ["A: {type: Dict, transform: {t: {in: a, out: b, functions: []}}}", "must be one variable"],
    ["metadata: {crawler-version: 1.0.0}\n---\nA: {type: Hologram}", "a feature of crawler 1.0.0 that mafw lacks"],
    ["a: 1\n---\nb: 1\n---\nc: 1", "one YAML document, or a header and one more"],
    ["A: &a {type: Dict, subtree: {B: *a}}", "No finished value has the anchor &a."],
    [
      "Converters: {X: {package: my.module, converter: Mine}}",
      "Write `export class Mine extends Converter { ... }` in a TypeScript file",
    ],
    ["Transformers: {x: {package: my.module, function: mine}}", "mafw cannot load the Python module my.module"],
    [underLab("!macro\nKnd:", "[!defmacro {name: Kind, definition: {A: {type: Dict}}}]"), 'Did you mean "Kind"?'],
    [
      underLab("!macro\nKind: [null]", "[!defmacro {name: Kind, definition: {A: {type: Dict}}}]"),
      "holds an empty item",
    ],
  ])("%j is refused", (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  test("macros that double at each level are refused", () => {
    const macros = Array.from(
      { length: 40 },
      (_, n) => `!defmacro {name: M${n + 1}, definition: {a: !macro {M${n}: }, b: !macro {M${n}: }}}`,
    );
    expect(() => load(underLab("A: {type: Dict}", `[!defmacro {name: M0, definition: {a: 1}}, ${macros}]`))).toThrow(
      "Macros expand to more than",
    );
  });

  test("one document may hold its metadata, and name built-ins by their Python classes", () => {
    const { rules, warnings } =
      load(`metadata: {crawler-version: 0.9.0, Converters: {Table: {package: caoscrawler.converters, converter: SPSSConverter}}}
Definitions: {any: &any {match: .*}}
Converters: {Zip: {package: caoscrawler.converters.zipfile_converter, converter: ZipFileConverter}}
Transformers: {cut: {package: caoscrawler.transformer_functions, function: split}}
A: {<<: *any, type: Zip, transform: {t: {in: a, out: $b, functions: [cut: {marker: x}]}}}
B: {<<: *any, type: Table}`);
    expect(rules.map(({ converter }) => converter.constructor.name)).toEqual(["ZipFileConverter", "SPSSConverter"]);
    expect(warnings.map(({ message }) => message)).toEqual(["The CFood is for crawler 0.9.0."]);
  });

  test("macros nest, pass raw values, and move the keys that they change to the end", async () => {
    const macros = `[!defmacro {name: Inner, params: {v: 0, key: k}, definition: {I: {type: SimpleFile, match: (?P<n>.), records: {R: {$key: $v, last: '$$$$\${var}'}}}}},
  !defmacro {name: Outer, params: {list: [1, 2], copy: $list, var: n}, definition: !macro {Inner: {v: $copy}}}]`;
    const nested = await crawl({ a: "" }, "!macro\nOuter:\nPlain: {type: SimpleFile, match: a, records: {P: }}", {
      macros,
    });
    expect(nested.scanned).toEqual(["R last='a' k=[1, 2]", "P"]);
  });
});

describe("records", () => {
  test("every form of a value", async () => {
    const body = `R: {parents: [A, $n], NAME: $n, Path: x/../y, i: 1, d: 2024-01-02, l: [$n, +a, 1], m: '*$n', k$n: 1,
  u: {value: 1, unit: $n}, raw: {value: +$n, collection_mode: single}, one: {value: [$n], collection_mode: list}}`;
    expect((await crawl({ q: "" }, each(body))).scanned).toEqual([
      "A+q NAME='q' Path='/y' i=1 d=datetime.date(2024, 1, 2) l=['q', '+a', 1] m='q' kq=1 u=1 q raw='+q' one=[['$n']]",
    ]);
  });

  test("later values overwrite, keep their unit, and compare without case", async () => {
    const rules = `A: {type: SimpleFile, match: a, records: {Lab: {v: {value: 1, unit: m}, w: '*a'}}}\nB: {type: SimpleFile, match: b, records: {Lab: {V: 2, w: '*b'}}}`;
    expect((await crawl({ a: "", b: "" }, rules)).scanned).toEqual(["Lab name='L' v=2 m w=['a', 'b']"]);
  });

  test.each([
    ["{v: 1}", "{v: +2}", "has a single value from a (rule Root/A), so + cannot add"],
    ["{v: {value: +1, unit: m}}", "{v: {value: +2, unit: s}}", "so a value in s cannot be added"],
  ])("%s and then %s fails", async (first, second, message) => {
    const rules = `A: {type: SimpleFile, match: a, records: {Lab: ${first}}}\nB: {type: SimpleFile, match: b, records: {Lab: ${second}}}`;
    const { failures } = await crawl({ a: "", b: "" }, rules.replace(/\+(\d)/g, "'+$1'"));
    expect(failures).toEqual([expect.stringContaining(message)]);
  });

  test("files are taken in the order of code points, hidden ones too", async () => {
    const { scanned } = await crawl({ "😀": "", ａ: "", b: "", ".h": "", B: "" }, each("Lab: {all: +$n}"));
    expect(scanned).toEqual(["Lab name='L' all=['.h', 'B', 'b', 'ａ', '😀']"]);
  });

  test("a file that a filter drops cannot fail, and a directory's failure is told once", async () => {
    const filtered =
      "D: {type: Directory, match: d, filter: {expr: 'v(?P<k>.)', group: k, rule: only_max}, subtree: {J: {type: JSONFile, match: .}}}";
    expect((await crawl({ "d/v1": "broken", "d/v2": "{}" }, filtered)).failures).toEqual([]);
    expect((await crawl({ "d/v1": "{}", "d/v2": "broken" }, filtered)).failures).toHaveLength(1);
    const failing = `D: {type: Directory, match: d, transform: {t: {in: x, out: $x, functions: [cast_to_int: ]}}, subtree: {${each("R: ")}}}`;
    expect((await crawl({ "d/a": "", "d/b": "" }, failing)).failures).toEqual([
      `d/: lab/d: cast_to_int in the transform "t" failed: 'x' is not an integer. (rule Root/D, cfood.yml:8)`,
    ]);
  });
});

// biome-ignore lint/suspicious/noThenProperty: the rule language names it so
const ifA = { match: "a", then: 1n };

test.each([
  ["submatch", "abc", ifA, 1n],
  ["submatch", "cab", ifA, "cab"],
  ["split", "a, b", { marker: "," }, ["a", " b"]],
  ["replace", "a.b.", { remove: ".", insert: "$&" }, "a$&b$&"],
  ["date_parse", "2024-1-2", {}, "2024-01-02"],
  ["date_parse", "99 060", { date_format: "%y %j" }, "1999-03-01"],
  ["datetime_parse", "20240102 030405.5+01:00", { datetime_format: "%Y%m%d %H%M%S.%f%z" }, "2024-01-02T03:04:05"],
  ["cast_to_int", " 07", {}, 7n],
  ["cast_to_int", -2.9, {}, -2n],
  ["cast_to_int", "2.0", {}, Error],
  ["cast_to_float", "1_0e-1", {}, 1],
  ["cast_to_float", "", {}, Error],
  ["cast_to_str", [2, true], {}, "[2.0, True]"],
  ["cast_to_bool", "FALSE", {}, false],
  ["cast_to_bool", "yes", {}, Error],
  ["split", 1n, { marker: "," }, Error],
])("the transformer %s takes %o", (name, input, parameters, result) => {
  const call = () => builtInTransformers[name](input, parameters);
  if (result === Error) expect(call).toThrow(" is not ");
  else expect(call()).toEqual(result);
});

describe("identity and merging", () => {
  const two = (a: string, b: string, options = {}) =>
    crawl(
      { a: "", b: "" },
      `A: {type: SimpleFile, match: a, records: ${a}}\nB: {type: SimpleFile, match: b, records: ${b}}`,
      options,
    );
  const byName = { identifiables: "{Lab: [name], R: [name], S: [name]}" };

  test("parents and properties are united, and multi-properties gathered", async () => {
    const { merged } = await two(
      "{R: {name: x, a: 1, m: '*p'}}",
      "{R: {parents: [R, Q], name: x, a: 1.0, b: 2, m: '*q'}}",
      byName,
    );
    expect(merged).toHaveLength(1);
    expect(
      merged[0]
        .replace("1.0", "1")
        .split(/ (?=\w+=)/)
        .sort(),
    ).toEqual(["Q+R", "a=1", "b=2", "m=['p', 'q']", "name='x'"]);
  });

  test.each([
    ["1", "'1'"],
    ["null", "1"],
    ["[1, 2]", "[2, 1]"],
    ["{value: 1, unit: m}", "{value: 1, unit: s}"],
  ])("%s conflicts with %s, which fails that record alone", async (a, b) => {
    const { merged, failures } = await two(
      `{R: {name: x, v: ${a}}, S: {name: s, r: $R, all: [$R, $Lab]}}`,
      `{R: {name: x, v: ${b}}}`,
      byName,
    );
    expect(failures).toEqual(
      ["a", "b"].map((entry) => expect.stringMatching(`^${entry}: R "x" has two values of "v": .* from a .* from b `)),
    );
    expect(merged).toEqual(["S name='s' r=None all=[<Lab>]"]);
  });

  test.each([
    ["{R: {a: 1}}", 'It lacks "name"'],
    ["{T: {name: x}}", "do not say what identifies a T"],
    ["{R: {parents: [], name: x}}", "It has no parents."],
    ["{R: {parents: [R, S], name: x}}", "two identifiables"],
    ["{F: {role: File}}", "A File needs a path."],
  ])("%s cannot be identified", async (records, message) => {
    expect((await two(records, "{}", byName)).failures).toEqual([expect.stringContaining(message)]);
  });

  test("an id or a File's path comes before the identifiable, and references may form a cycle", async () => {
    const records = (n: number) => `{T: {id: 5, v${n}: $F}, F: {role: File, path: p, back: $T}}`;
    const { records: merged, failures } = await two(records(1), records(2), byName);
    expect([merged.size, failures]).toEqual([3, []]);
  });

  test("unique names may be asked for", async () => {
    const { failures } = await two("{R: {name: x}}", "{S: {name: X}}", { uniqueNames: true });
    expect(failures).toEqual([expect.stringContaining("same name"), expect.stringContaining("same name")]);
  });

  const model = `Lab:
Person: {recommended_properties: {age: {datatype: INTEGER}}}
Student: {inherit_from_recommended: [Person]}
Run:
  recommended_properties:
    by: {datatype: Person}
    t: {datatype: DOUBLE, unit: K}
    Person: {datatype: LIST<Person>}
    at: {datatype: DATETIME}
    ok: {datatype: BOOLEAN}
    code: {datatype: TEXT}`;
  const withModel = { model, identifiables: "{Lab: [name], Person: [name], Run: [code]}" };

  test("a model converts values, finds records by name, and lends identifiables to subtypes", async () => {
    const run =
      "{Run: {code: 7, t: '0.5', at: '2024-01-02 10:00', ok: 'true', by: ann, Person: ann}, Person: {name: ann, age: '07'}}";
    expect((await two(run, "{Student: {name: ann, age: 7}}", withModel)).merged).toEqual([
      "Run code='7' t=0.5 K at=datetime.datetime(2024, 1, 2, 10, 0) ok=True by=<ann> Person=[<ann>]",
      "Person+Student name='ann' age=7",
    ]);
  });

  test.each([
    ["{Run: {code: a, t: warm}}", `"t" must be of type DOUBLE, but is 'warm'.`],
    ["{Run: {code: a, by: bob}}", 'It refers to the Person named "bob", but there is none.'],
    ["{Run: {code: a, cod: 1}}", 'no property "cod". Did you mean "code"?'],
    ["{Rum: {code: a}}", 'no record type "Rum". Did you mean "Run"?'],
  ])("%s does not fit the model", async (records, message) => {
    expect((await two(records, "{}", withModel)).failures).toEqual([expect.stringContaining(message)]);
  });

  test.each([
    ["a: {datatype: DOUBL}", 'm.yml:1: No datatype is called "DOUBL". Did you mean "DOUBLE"?'],
    ["a: {datatype: TEXT, units: m}", 'Did you mean "unit"?'],
    ["a: {datatype: TEXT}\nR: {obligatory_properties: {a: {datatype: TEXT}}}", '"a" is defined twice'],
    ["A: {inherit_from_obligatory: [B]}\nB: {inherit_from_obligatory: [A]}", "inherits from itself"],
  ])("the model %j is refused", (text, message) => {
    expect(() => new DataModel(join(writeTree({ "m.yml": text }), "m.yml"))).toThrow(message);
  });
});
