import { describe, expect, test } from "vitest";
import { crawl, type Files, fixture, zip } from "./tree.js";

/** A rule that makes a record with the dict's text, which shows every value with its type. */
const showRows =
  "subtree: {R: {type: DictElement, match_name: (?P<n>.*), match_value: (?P<v>.*), records: {Row: {n: $n, v: $v}}}}";
async function rows(file: string | Uint8Array, type: string, options = "") {
  const { drafts, failures } = await crawl(
    { f: file },
    `T: {type: ${type}, match: f, ${options && `${options}, `}${showRows}}`,
  );
  const texts = drafts
    .slice(0, -1)
    .map(({ properties }) => `${properties.get("n")?.values[0]}: ${properties.get("v")?.values[0]}`);
  return [...texts, ...failures];
}

const inJson = (json: string, rules: string) =>
  crawl({ f: json }, `J: {type: JSONFile, match: f, subtree: {D: {type: DictElement, subtree: {${rules}}}}}`);

describe("Markdown headers", () => {
  const rules = `M: {type: MarkdownFile, match: f, subtree: {
  T: {type: TextElement, match_name: (?P<k>.*), match_value: (?P<v>.*), records: {Lab: {$k: $v}}},
  L: {type: ListElement, match_name: who, subtree: {I: {type: TextElement, match_value: (?P<v>.*), records: {Lab: {who: +$v}}}}}}}`;

  test.each(["\n", "\r\n"])("all scalars stay text, with line ends %j", async (end) => {
    const text = "Title\n---\n\n---\nn: 007\nok: yes\nnone:\nwho: [a, 1]\n...\n---\nn: 2\n---\n".replaceAll("\n", end);
    expect((await crawl({ f: text }, rules)).scanned).toEqual(["Lab name='L' n='007' ok='yes' none='' who=['a', '1']"]);
  });

  test.each([
    ["just text", "lab/f: The file has no header."],
    ["---\na: 1\n", "lab/f:1: The header is not closed"],
    ["---\na: {b: 1}\n---", `The header's "a" is not a text or a list.`],
    ["\n\n---\na: 1\nb: c: d\n---", "lab/f:5: This is not YAML"],
    ["---\n```yaml\na: 1\n```\n---", "Remove the Markdown fence"],
    ["---\na:\u00a01\nb: 2\n---", "such as a no-break space"],
  ])("%j fails", async (text, message) => {
    expect((await crawl({ f: text }, rules)).failures).toEqual([expect.stringContaining(message)]);
  });
});

describe("JSON and YAML", () => {
  test("YAML is read, and its values are spelt, as in Python", async () => {
    const text = `v: [yes, No, ON, y, 010, 08, 0o10, 0x1F, 0b11, 1_000, 1:30, 1:30.5, 1e3, 1.0e3, 1.0e+3, .5, -.inf, ~, '1', !!str 2, !!float 3, 2024-01-02, 2024-01-02T10:00:05, 1.0e-5, 1.0e+16, "it's", {1: a, b: [], 0: c, 1: z}]`;
    // What PyYAML 6 and repr give.
    const python = `[True, False, True, 'y', 8, '08', '0o10', 31, 3, 1000, 90, 90.5, '1e3', '1.0e3', 1000.0, 0.5, -inf, None, '1', '2', 3.0, datetime.date(2024, 1, 2), datetime.datetime(2024, 1, 2, 10, 0, 5), 1e-05, 1e+16, "it's", {1: 'z', 'b': [], 0: 'c'}]`;
    expect(await rows(text, "YAMLFile")).toEqual([`f_child_dict: {'v': ${python}}`]);
    const merged = await rows("a: &a {x: 1, y: 1}\nb: &b {y: 2}\nc: {z: 3, <<: [*b, *a], on: 4}", "YAMLFile");
    expect(merged[0]).toContain("'c': {'x': 1, 'y': 2, 'z': 3, True: 4}");
  });

  test("JSON keeps its order, long integers and floats", async () => {
    expect(
      await rows('\ufeff{"2": 1.0, "1": 12345678901234567890, "s": "\\u00e9\\"", "n": NaN, "e": 1e2}', "JSONFile"),
    ).toEqual([`f_child_dict: {'2': 1.0, '1': 12345678901234567890, 's': 'é"', 'n': nan, 'e': 100.0}`]);
    expect(await rows('{\n"a": 1,\n}', "JSONFile")).toEqual([
      expect.stringContaining("lab/f:3: This is not valid JSON"),
    ]);
  });

  test("of a JSON key that occurs twice the last value counts, as in Python", async () => {
    expect(await rows('{"a": 1, "b": 2, "a": 3}', "JSONFile")).toEqual(["f_child_dict: {'a': 3, 'b': 2}"]);
  });

  test.each([
    ['{"a": [1,\r\n]}', "f:2: This is not valid JSON: expected a value"],
    ['{"a": 1}\n\n{"a": 2}', "f:3: This is not valid JSON: expected nothing more"],
    ['{\n"a": "x\ty"}', "f:2: A text holds a backslash or a control character"],
    ['{\r"a": ', "f:2: The JSON ends where a value should follow"],
  ])("%j is refused, as in Python", async (text, message) => {
    expect(await rows(text, "JSONFile")).toEqual([expect.stringContaining(message)]);
  });

  test("a schema may stand in the CFood or in a file beside it", async () => {
    const files = {
      "../s.json": '{"properties": {"a": {"type": "integer"}}}',
      f1: '{"a": 1}',
      f2: '{"a": "x"}',
      f3: "{}",
    };
    const { failures } = await crawl(
      files,
      "J: {type: JSONFile, match: f, validate: s.json, subtree: {D: {type: Dict, validate: {required: [a]}}}}",
    );
    expect(failures).toEqual([
      expect.stringMatching(/^f2: .*\/a must be integer/),
      expect.stringMatching(/^f3: .*required property 'a'/),
    ]);
  });
});

describe("values", () => {
  test.each([
    ["TextElement", "tifb"],
    ["DictTextElement, accept_bool: false", "tif"],
    ["FloatElement", "if"],
    ["DictBooleanElement", "ib"],
    ["IntegerElement", "i"],
    ["IntegerElement, accept_text: true", "ti"],
    ["DictListElement", "l"],
    ["DictDictElement", "d"],
  ])("%s accepts %s", async (type, keys) => {
    const json = '{"t": "x", "i": 1, "f": 1.5, "b": true, "n": null, "l": [], "d": {}}';
    const { scanned } = await inJson(json, `E: {type: ${type}, match_name: (?P<k>.), records: {$k: {parents: [$k]}}}`);
    expect(scanned.join("")).toBe(keys);
  });

  test("match_properties needs one key that matches, and its value", async () => {
    const rule =
      "E: {type: DictElement, match: '[abc]', match_properties: {'t(?P<n>.)': '(?P<v>\\d)'}, records: {R: {n: $n, v: $v}}}";
    expect((await inJson('{"a": {"t1": 5}, "b": {"t1": "x"}, "c": {}, "z": {"t2": 1}}', rule)).scanned).toEqual([
      "R n='1' v='5'",
    ]);
    expect((await inJson('{"a": {"t1": 5, "t2": 6}}', rule)).failures).toEqual([
      expect.stringContaining('Both "t1" and "t2" match'),
    ]);
  });

  test("dates and times are parsed", async () => {
    const rules = `D: {type: Date, match_name: d, match_value: (?P<date>.*), date_format: '%d.%m.%y', records: {R: {d: $date}}},
  T: {type: Datetime, match_name: t, match_value: (?P<val>.*), datetime_format: '%b %d %Y %I:%M%p', records: {R: {t: $val}}}`;
    const { scanned } = await inJson('{"d": "2.1.24", "t": "feb 29 2024 1:05PM"}', rules);
    expect(scanned).toEqual(["R d=datetime.date(2024, 1, 2)", "R t='2024-02-29T13:05:00'"]);
    expect((await inJson('{"d": "30.2.24"}', rules)).failures).toEqual([
      expect.stringContaining("'30.2.24' is not a date"),
    ]);
  });

  test("properties come from a dict, and nested dicts become records", async () => {
    const rule = `J: {type: JSONFile, match: f, subtree: {D: {type: PropertiesFromDictElement,
  record_from_dict: {variable_name: V, parents: [Run], properties_blacklist: [skip], references: {parts: {parents: [Part]}}},
  records: {V: {second: '\${V.parts.2}'}}}}}`;
    const json =
      '{"name": "r", "n": 1, "z": null, "l": [1.5], "skip": 1, "tool": {"skip": 1, "v": true}, "parts": [{"a": 1}, {"a": 2}]}';
    expect((await crawl({ f: json }, rule)).scanned).toEqual([
      "Run name='r' n=1 z=None l=[1.5] tool=<V.tool> parts=[<V.parts.1>, <V.parts.2>] second=<V.parts.2>",
      "tool v=True",
      "Part a=1",
      "Part a=2",
    ]);
    expect((await crawl({ f: '{"l": [1, {}]}' }, rule)).failures).toEqual([expect.stringContaining('"l" mixes')]);
  });
});

describe("tables", () => {
  // The first seven results are those of pandas 1.5.
  test.each([
    [
      "a,b,c,d\n007,1,x,True\n8,,NA,false\n",
      "",
      ["0: {'a': 7, 'b': 1.0, 'c': 'x', 'd': True}", "1: {'a': 8, 'b': nan, 'c': nan, 'd': False}"],
    ],
    ["a,b\n1,2.5\n", "", ["0: {'a': 1.0, 'b': 2.5}"]],
    ["a,a,\n1,2,3\n", "", ["0: {'a': 1, 'a.1': 2, 'Unnamed: 2': 3}"]],
    ["t\n\nk;v\np;1\nq;2\nr;3\n", "sep: ';', header: 1, index_col: 0, nrows: 2", ["p: {'v': 1}", "q: {'v': 2}"]],
    ["1,2,3\n4,5,6\n", "names: [x, z], usecols: [0, 2]", ["0: {'x': 1, 'z': 3}", "1: {'x': 4, 'z': 6}"]],
    ["x\ny\na,b\nja,-\n", "skiprows: 2, true_values: [ja], na_values: ['-']", ["0: {'a': True, 'b': nan}"]],
    ["a,b\nskip,0\nNA,\n", "skiprows: [1], keep_default_na: false", ["0: {'a': 'NA', 'b': ''}"]],
    ["a\tb\n007\t1,5\n", "sep: '\\t', decimal: ',', converters: {a: str}", ["0: {'a': '007', 'b': 1.5}"]],
    [Buffer.from([0x61, 10, 0xc4, 0xe0]), "encoding: cp1251", ["0: {'a': 'Да'}"]],
    ["a;b\n1,5;2\n", "", [expect.stringContaining('separated by ";"')]],
    ["a,b\n1,2,3\n4,5\n", "", [expect.stringContaining("lab/f:2: The line has 3 fields")]],
  ])("CSV %j with {%s}", async (text, options, expected) => {
    expect(await rows(text, "CSVTableConverter", options)).toEqual(expected);
  });

  test("XLSX", async () => {
    const read = (options: string) => rows(fixture("samples.xlsx"), "XLSXTableConverter", options);
    expect(await read("sheet_name: Samples, nrows: 2")).toEqual([
      "0: {'Sample': 'A', 'Mass': 1.5, 'Count': 3.0, 'Made': datetime.datetime(2024, 1, 2, 0, 0), 'Good': 'yes'}",
      "1: {'Sample': 'B', 'Mass': 2.0, 'Count': nan, 'Made': datetime.datetime(2024, 1, 3, 10, 30), 'Good': 'no'}",
    ]);
    const typed =
      "sheet_name: Samples, converters: {Count: int, Made: date, Good: bool}, obligatory_columns: [Sample, Count], unique_keys: [Sample]";
    expect(await read(typed)).toEqual([
      "0: {'Sample': 'A', 'Mass': 1.5, 'Count': 3, 'Made': datetime.date(2024, 1, 2), 'Good': True}",
    ]);
    expect(await read("")).toEqual([]);
    expect(await read("sheet_name: Sample")).toEqual([expect.stringContaining('Did you mean "Samples"?')]);
    expect(await read("sheet_name: Samples, existing_columns: [Mas]")).toEqual([
      expect.stringContaining('no column "Mas"'),
    ]);
    expect(await read("sheet_name: Samples, converters: {Mass: int}")).toEqual([
      expect.stringContaining("1.5 cannot be read as int"),
    ]);
  });

  test.each(["survey.sav", "survey-plain.sav", "survey.zsav"])("SPSS: %s, as PSPP wrote it", async (name) => {
    expect(await rows(fixture(name), "SPSSFile")).toEqual([
      `0: {'participant_number': 1.0, 'group': 'control', 'score': 3.25, 'town': 'Zürich', 'seen': datetime.date(2024, 1, 2), 'remark': '${"x".repeat(260)}END'}`,
      "1: {'participant_number': 2.0, 'group': 'treated', 'score': nan, 'town': 'Bern', 'seen': datetime.date(1999, 12, 31), 'remark': ''}",
      "2: {'participant_number': 1000.0, 'group': 3.0, 'score': nan, 'town': '', 'seen': nan, 'remark': 'short'}",
    ]);
    expect(await rows(fixture(name).subarray(0, -200), "SPSSFile")).toEqual([expect.stringContaining("cut short")]);
  });
});

describe("XML", () => {
  const xml = `<?xml version="1.0" encoding="ISO-8859-1"?>
<run xmlns="urn:lab" xmlns:m="urn:m" id="7"><m:t unit="K">4.2<!-- c --></m:t><who>M\xfcller &amp; co</who><who>b</who></run>`;
  const inRoot = async (keys: string, rules: string) =>
    crawl(
      { f: Buffer.from(xml, "latin1") },
      `X: {type: XMLFile, match: f, subtree: {Run: {type: XMLTag, match_tag: '{urn:lab}run', match_attrib: {id: (?P<id>.*)}, ${keys}, subtree: {${rules}}}}}`,
    );

  test("tags match by name, text and attributes", async () => {
    const { scanned } = await inRoot(
      "records: {R: {nr: $id}}",
      "W: {type: XMLTag, match_tag: .*who, match_text: (?P<t>.*), records: {R: {who: +$t}}}",
    );
    expect(scanned).toEqual(["R nr='7' who=['Müller & co', 'b']"]);
  });

  test("an XPath selects tags, whose text and attributes may be children", async () => {
    const rules = `T: {type: XMLTextNode, match_text: (?P<t>.*), records: {Text: {t: $t}}},
  A: {type: XMLAttributeNode, match_name: unit, match_value: (?P<u>.*), records: {Unit: {u: $u}}}, G: {type: XMLTag, records: {Tag: }}`;
    const keys =
      "xpath: 'x:t | default:who[2]', nsmap: {x: 'urn:m'}, tags_as_children: false, text_as_children: true, attribs_as_children: true";
    expect((await inRoot(keys, rules)).scanned).toEqual(["Text t='4.2'", "Unit u='K'", "Text t='b'"]);
    expect((await inRoot("xpath: m:t/@unit", rules)).scanned).toEqual(["Unit u='K'"]);
    expect((await inRoot("xpath: 'a['", rules)).failures).toEqual([expect.stringContaining("The XPath 'a['")]);
  });

  test("only real nesting counts against the limit on depth", async () => {
    const wide = `<a>${'<b x="1"/><b>t</b>'.repeat(300)}<![CDATA[${"<br>".repeat(300)}]]><!--${"<p>".repeat(300)}--></a>`;
    expect(await rows(wide, "XMLFile")).toEqual([]);
    expect(await rows("<a>".repeat(300) + "</a>".repeat(300), "XMLFile")).toEqual([
      expect.stringContaining("nested more than 200"),
    ]);
  });

  test("a broken file names its line", async () => {
    expect(await rows("<a>\n<b></a>", "XMLFile")).toEqual([expect.stringContaining("lab/f:2: This is not XML")]);
  });
});

describe("archives", () => {
  test("a zip file is a directory", async () => {
    const { scanned } = await crawl(
      { f: fixture("bundle.zip") },
      `Z: {type: ZipFile, match: f, subtree: {
  D: {type: Directory, match: .*, records: {Dir: {at: $D.path}}, subtree: {J: {type: JSONFile, match: p, subtree: {V: {type: Dict, match_value: (?P<v>.*), records: {Dir: {v: $v}}}}}}},
  H: {type: H5File, match: run, subtree: {A: {type: IntegerElement, match: count, match_value: (?P<n>.*), records: {H5: {n: $n}}}}}}}`,
    );
    expect(scanned).toEqual([
      "Dir at='lab/f/empty'",
      "H5 n='3'",
      `Dir at='lab/f/v10' v="{'a': 10}"`,
      `Dir at='lab/f/v2' v="{'a': 2}"`,
    ]);
  });

  test("a filter works inside an archive", async () => {
    const rules = `Z: {type: ZipFile, match: f, subtree: {D: {type: Directory, match: d, filter: {expr: 'v(?P<k>.)', group: k, rule: only_min},
  subtree: {F: {type: SimpleFile, match: (?P<n>.*), records: {Lab: {seen: +$n}}}}}}}`;
    const { scanned } = await crawl({ f: zip({ "d/v2": "", "d/a": "", "d/v1b": "", "d/v1a": "" }) }, rules);
    expect(scanned).toEqual(["Lab name='L' seen=['v1a', 'a']"]);
  });

  test.each([
    ["ELNFile", "notebook.eln"],
    ["ROCrate", "crate.zip"],
  ])("%s gives its entities, and their properties in both styles", async (type, name) => {
    const { scanned } = await crawl(
      { f: fixture(name) },
      `C: {type: ${type}, match: f, subtree: {
  Any: {type: ROCrateEntity, match_properties: {'@id': (?P<id>.*)}, records: {Lab: {ids: +$id}}},
  Set: {type: ROCrateEntity, match_entity_type: Dataset, match_properties: {name: First}, subtree: {
    Dict: {type: DictElement, match: (?P<k>.*), records: {Dict: {k: $k}}},
    List: {type: ListElement, match_name: (?P<k>.*), records: {List: {k: $k}}},
    Entity: {type: ROCrateEntity, match_entity_type: (?P<t>.*), records: {Entity: {t: $t}}, subtree: {J: {type: JSONFile, match: data, records: {Entity: {file: $J.path}}}}}}}}}`,
    );
    expect(scanned).toEqual([
      "Dict k='author'",
      "Entity t='Person'",
      ...["Dict k='place'", "Dict k='license'", "List k='variableMeasured'", "List k='hasPart'"],
      `Entity t='File' file='lab/f/${type === "ELNFile" ? "notebook/" : ""}run 1/data.json'`,
      "Entity t='PropertyValue'",
      "Lab name='L' ids=['./', 'ro-crate-metadata.json', 'run%201/', 'run%201/data.json', '#ann', '#t']",
    ]);
  });

  test("an ELN file has one folder at its top", async () => {
    expect(await rows(fixture("crate.zip"), "ELNFile")).toEqual([expect.stringContaining("single folder")]);
  });
});

describe("HDF5", () => {
  // The file's external link names other.h5.
  const files: Files = { f: fixture("run.h5"), "other.h5": fixture("run.h5") };

  test("attributes are scalars, lists or arrays", async () => {
    const { scanned } = await crawl(
      files,
      `H: {type: H5File, match: f, subtree: {
  T: {type: TextElement, match_name: (?P<k>.*), match_value: (?P<v>.*), records: {Lab: {$k: $v}}},
  L: {type: ListElement, match_name: (?P<k>.*), match_value: (?P<v>.*), records: {Lab: {$k: $v}}},
  A: {type: H5Ndarray, match: (?P<k>.*), recordname: Array, array_recordtype_name: Matrix, records: {Array: {name: $k}}}}}`,
    );
    expect(scanned).toEqual([
      "Matrix internal_hdf5_path='/' name='matrix'",
      "Lab name='L' count='3' fixed='abc' gain='2.0' ok='True' one='7' operator='Müller' range='[0.5, 1.5]' small='0.1'",
    ]);
  });

  test("groups and datasets are followed through soft links, but never into another file", async () => {
    const { scanned, failures } = await crawl(
      files,
      `H: {type: H5File, match: f, subtree: {G: {type: H5Group, match: (?P<g>.*), records: {Lab: {groups: +$g}}, subtree: {
  D: {type: H5Dataset, match: volts, match_properties: {unit: (?P<u>.*)}, subtree: {A: {type: H5Ndarray, match: D_ndarray, recordname: A, records: {A: {u: $u}}}}}}}}}`,
    );
    expect(failures).toEqual([]);
    expect(scanned).toEqual([
      "H5Ndarray internal_hdf5_path='/alias/volts' u='V'",
      "H5Ndarray internal_hdf5_path='/scan/volts' u='V'",
      "Lab name='L' groups=['alias', 'scan']",
    ]);
  });

  test.each([["not HDF5"], [fixture("run.h5").subarray(0, 3000)]])(
    "a broken file fails alone (%#)",
    async (content) => {
      const { scanned, failures } = await crawl(
        { a: content, b: files.f },
        "H: {type: H5File, match: ., records: {R: {of: $H}}}",
      );
      expect(failures).toEqual([expect.stringContaining("a: lab/a: The file cannot be read as HDF5")]);
      expect(scanned).toEqual(["R of='lab/b'"]);
    },
  );
});
