import { join } from "node:path";
import { expect, test } from "vitest";
import { loadCfood } from "../../src/crawler/cfood.js";
import { SimpleFileConverter } from "../../src/crawler/converters/files.js";
import { crawlFolder } from "../../src/crawler/crawl-folder.js";
import { elementFor } from "../../src/crawler/elements.js";
import { recordsAsData } from "../../src/crawler/record-data.js";
import { RecordTables } from "../../src/crawler/record-tables.js";
import { crawl, underLab, writeTree, zip } from "./tree.js";

const anyValue = "{type: TextElement, match_name: (?P<k>.*), match_value: (?P<v>.*), records: {R: {$k: $v}}}";

async function rows(text: string, options = "") {
  const subtree = `{Row: {type: DictElement, match_name: (?P<i>.*), records: {R: {i: $i}}, subtree: {C: ${anyValue}}}}`;
  const { scanned, failures } = await crawl(
    { "t.csv": text },
    `T: {type: CSVTableConverter, match: t, subtree: ${subtree}, ${options}}`,
  );
  return [...scanned, ...failures];
}

test.each([
  [
    "an unnamed first field names the row",
    "a,b\nx,1,2\ny,3,\n",
    "",
    ["R i='x' a='1.0' b='2.0'", "R i='y' a='3.0' b=''"],
  ],
  ["so it does with index_col", "a\nx,1\n", "index_col: 0", ["R i='x' a='1'"]],
  ["so it does with names", "x,1\n", "names: [a]", ["R i='x' a='1'"]],
  ["one long line is still an error", "a,b\n1,2,5\n3,4\n", "", [expect.stringContaining("has 3 fields")]],
  ["a long separator is a pattern", "a ; b\r\n1;2\r\n\r\n", "sep: '\\s*;\\s*'", ["R i='0' a='1' b='2'"]],
  [
    "a missing number counts in any spelling",
    "a,b\n-9.90e1,-99.0\n1,x\n",
    "na_values: -99",
    ["R i='0' a='' b=''", "R i='1' a='1.0' b='x'"],
  ],
  [
    "an empty row keeps its number",
    "a,b\nx,y\n,\nz,w\n,\n",
    "",
    ["R i='0' a='x' b='y'", "R i='1' a='' b=''", "R i='2' a='z' b='w'"],
  ],
])("in a table, %s", async (_, text, options, expected) => {
  expect(await rows(text, options)).toEqual(expected);
});

const fromDict =
  "J: {type: JSONFile, match: ., subtree: {D: {type: PropertiesFromDictElement, record_from_dict: {variable_name: S}}}}";

function tablesOf({ folder, records }) {
  const tables = new RecordTables(loadCfood(join(folder, "cfood.yml")), undefined, folder);
  tables.update(records);
  return [...records.keys()].flatMap((key) => tables.rowsOf(key, () => 1).s ?? []);
}

test("a dict's single values set attributes as they are, and its lists and dicts are properties", async () => {
  const result = await crawl(
    { a: '{"path": "raw/x", "size": 3, "description": "cold"}', b: '{"description": [1], "file": {"n": 1}}' },
    fromDict,
  );
  expect(recordsAsData(result.records).filter(({ parents }) => parents[0] === "S")).toEqual([
    { parents: ["S"], name: null, path: "raw/x", size: 3, description: "cold", properties: {} },
    {
      parents: ["S"],
      name: null,
      properties: { description: [1], file: expect.objectContaining({ parents: ["file"] }) },
    },
  ]);
  expect(tablesOf(result)).toEqual([
    { path: "raw/x", size: 3, description: "cold" },
    { description_2: "[1]", file_2: 1 },
  ]);
});

test("a long integer beside a real keeps its digits", async () => {
  const result = await crawl(
    { a: '{"n": 9007199254740993, "m": 9007199254740993}', b: '{"n": 0.5, "m": 1}' },
    fromDict,
  );
  expect(tablesOf(result)).toEqual([
    { n: "9007199254740993", m: 9007199254740993n },
    { n: "0.5", m: 1 },
  ]);
});

test("a crate's paths are tidied, and its root lists the nested parts too", async () => {
  const graph = [
    { "@id": "./", "@type": "Dataset", hasPart: [{ "@id": "./d" }] },
    { "@id": "./d", "@type": "Dataset", hasPart: [{ "@id": "./d/f" }] },
    { "@id": "./d/f", "@type": "File" },
  ];
  const { scanned } = await crawl(
    { c: zip({ "ro-crate-metadata.json": JSON.stringify({ "@graph": graph }) }) },
    `C: {type: ROCrate, match: c, subtree: {Top: {type: ROCrateEntity, match_properties: {'@id': '\\./'}, subtree: {
      Part: {type: ROCrateEntity, match_properties: {'@id': (?P<id>.*)}, records: {R: {part: $id}}}}}}}`,
  );
  expect(scanned).toEqual(["R part='d/'", "R part='d/f'"]);
});

test("a block of text ends in a line break only if one follows it", async () => {
  const { scanned } = await crawl(
    { a: "---\nfirst: |\n  x\nlast: >\n  y\n  z\n---\n", b: "---\nlast: |\n  y\n\n---\n" },
    `M: {type: MarkdownFile, match: ., records: {R: }, subtree: {C: ${anyValue}}}`,
  );
  expect(scanned).toEqual([String.raw`R first='x\n' last='y z'`, String.raw`R last='y\n'`]);
});

test.each([
  ["its draft", "{$schema: 'http://json-schema.org/draft-04/schema#', minimum: 0, exclusiveMinimum: true}", "1", "0"],
  ["Python's patterns", String.raw`{pattern: '^(?P<w>\w)\_\Z'}`, '"é_"', '"é_x"'],
  ["the standard's patterns", String.raw`{pattern: '^\p{Lu}'}`, '"É"', '"é"'],
])("a schema is read by %s", async (_, schema, good, bad) => {
  const { scanned, failures } = await crawl(
    { good, bad },
    `J: {type: JSONFile, match: ., validate: ${schema}, records: {R: {f: $J}}}`,
  );
  expect([scanned, failures]).toEqual([["R f='lab/good'"], [expect.stringMatching(/^bad: .*does not fit/)]]);
});

test("a CFood for a newer crawler is read, with a warning for each key that means nothing here", () => {
  const folder = writeTree({ "c.yml": "metadata: {crawler-version: 0.15.0}\n---\nA: {type: Dict, teleport: true}" });
  expect(loadCfood(join(folder, "c.yml")).warnings.map(({ hint }) => hint)).toEqual([
    "It is read as 0.11.",
    "It may be a feature of crawler 0.15.0 that mafw lacks.",
  ]);
});

test("a converter is set up once, and cleaned up after each match, also one that fails", async () => {
  const calls: string[] = [];
  class Own extends SimpleFileConverter {
    setup = () => void calls.push("setup");
    cleanup = () => void calls.push("cleanup");
    createRecords(_, { name }) {
      if (name === "a") throw new Error("No.");
    }
    *children(_, { name }) {
      yield elementFor("child", name);
      calls.push(`below ${name}`);
    }
  }
  const cfood = `${underLab("F: {type: Own, match: '[ab]'}")}Converters: {Own: {package: mine, converter: Own}}`;
  const folder = writeTree({ "c.yml": cfood, "lab/a": "", "lab/b": "", "lab/c": "" });
  await crawlFolder(
    loadCfood(join(folder, "c.yml"), new Map([["Own", { value: Own, files: [] }]])),
    join(folder, "lab"),
    {},
  );
  expect(calls).toEqual(["setup", "cleanup", "below b", "cleanup"]);
});
