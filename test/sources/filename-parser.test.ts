import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FilenameParser } from "../../src/library/filename-parser.js";
import { UserError } from "../../src/util/errors.js";
import { projectRoot } from "../support/lab.js";

function parserOf(content: string | Buffer) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-names-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "names.toml"), content);
  return new FilenameParser(join(folder, "names.toml"));
}

const x = (more = "") => `[x]\nregexp = 'x(?P<x>[^_]+)_'\n${more}\n`;
const tutorial = join(projectRoot, "../shared/reference/mafw-tutorial.txt");

test.skipIf(!existsSync(tutorial))("the parser file of MAFw's tutorial works unchanged", () => {
  const lines = readFileSync(tutorial, "utf8").split("\n");
  const start = lines.findIndex((line) => line.includes("# file: importer_config.toml"));
  const listing = lines.slice(start, start + 10).map((line) => line.replace(/^\d+/, ""));
  const parser = parserOf(listing.join("\n"));
  expect(parser.parse("rawfile_exp12.5_det3.dat")).toEqual({ values: { exposure: 12.5, detector: 3 } });
  expect(parser.parse("det1-exp4.dat")).toEqual({ values: { exposure: 4, detector: 1 } });
});

test.each([
  ["", "x007_", "007"],
  ['type = "int"', "x007_", 7],
  ['type = "int"', "x-4_", -4],
  ['type = "int"', "x1700000000123456789_", 1700000000123456789n],
  ['type = "float"', "x1.5e-3_", 0.0015],
  ['type = "float"\ndecimal = "p"', "x0p5_", 0.5],
  ['type = "float"\ndecimal = "p"', "x2_", 2],
  ['type = "float"\ndecimal = ","', "x-1,25_", -1.25],
  ['type = "float"\ndefault = 1', "other", 1],
  ['type = "int"\ndefault = 0', "other", 0],
  ['default = ""', "other", ""],
  ["optional = true", "other", null],
  ['type = "int"\noptional = true\ndefault = 1', "other", 1],
  ['type = "int"\nminus = "m"', "xm4_", -4],
  ['type = "float"\nminus = "neg"\ndecimal = "p"', "xneg0p5_", -0.5],
  ['type = "float"\nfactors = { V = 1, mV = 0.001 }', "x1.1mV_", 0.0011],
  ['type = "float"\nfactors = { V = 1, mV = 0.001 }\nminus = "m"', "xm2 V_", -2],
  ['type = "int"', "x1_/x2_", 2],
  ['type = "int"', "x1_/other", 1],
  ["", "xe\u0301_", "\u00e9"],
])("with %j, %s gives %s", (keys, name, value) => {
  expect(parserOf(x(keys)).parse(name)).toEqual({ values: { x: value } });
});

test.each([
  ["", "other", 'Its name has no "x".'],
  ['type = "int"\ndefault = 1', "x1.5_", 'has "1.5" for "x", which is not a whole number.'],
  ['type = "int"', "x99999999999999999999_", "too large a number"],
  ['type = "float"', "x0p5_", 'Set decimal = "p".'],
  ['type = "int"\noptional = true', "xa_", "not a whole number"],
  ['type = "float"\nfactors = { V = 1, mV = 0.001 }', "x2kV_", 'not a number that ends in "mV" or "V".'],
  ['type = "float"\nfactors = { V = 1 }', "x2_", 'not a number that ends in "V".'],
  ['type = "float"', "x0x10_", "not a number"],
  ['type = "float"', "x1.0e999_", "not a number"],
])("with %j, %s is skipped", (keys, name, problem) => {
  expect(parserOf(x(keys)).parse(name)).toEqual({ problem: expect.stringContaining(problem) });
});

test.each([
  ["", /names\.toml: `elements` must list/],
  [`elements = "x"\n${x()}`, /:1:.*`elements` must list/],
  [`elements = [1]\n${x()}`, /:1:.*`elements` must list/],
  [`elements = ["x"]\nelement = 1\n${x()}`, /:2:.*no key "element".*"elements"/],
  [`element = ["x"]\n${x()}`, /:1:.*no key "element".*"elements"/],
  [`elements = ["xx"]\n${x()}`, /:1:.*no table \[xx\]/],
  ["[ID]\nregexp = '(?P<ID>.)'", /:1:.*cannot be called "ID"/],
  [`${x()}[X]\nregexp = '(?P<X>.)'`, /:4:.*would share one column/],
  [x('typ = "int"'), /:3:.*no key "typ".*"type"/],
  [x('type = "integer"'), /:3:.*must be "str", "int", "float" or "datetime"/],
  [x("default = 1"), /:3:.*must be of the type "str"/],
  [x('type = "int"\ndefault = 1.5'), /:4:.*must be of the type "int"/],
  [x('type = "float"\ndefault = nan'), /:4:.*must be of the type "float"/],
  [x('optional = "yes"'), /:3:.*must be true or false/],
  [x('minus = "m"'), /:3:.*needs type = "int" or "float"/],
  [x('type = "int"\nfactors = { V = 1 }'), /:4:.*`factors` needs type = "float"/],
  [x('type = "float"\nfactors = { V = "1" }'), /:4:.*a number for each unit/],
  [x('decimal = "p"'), /:3:.*needs type = "float"/],
  [x('type = "float"\ndecimal = 1\nunit = 2'), /:4:.*`decimal` must be text.*\n.*:5:.*`unit` must be text/],
  ['[x]\ntype = "int"', /:1:.*needs a `regexp`/],
  ["[x]\nregexp = '(?P<y>.)'", /:2:.*no group named "x"/],
  ["[x]\nregexp = '(?P<x>.'", /:2:/],
  ['[x]\nregexp = "(?P<x>\\d)"', /:2:/],
])("%j is refused with its place", (toml, message) => {
  expect(() => parserOf(toml)).toThrow(UserError);
  expect(() => parserOf(toml)).toThrow(message);
});

test("a file saved on Windows reads the same, and a table that is not listed is left alone", () => {
  const toml = `\uFEFFelements = ["x"]\n${x('type = "int"')}[unused]\nregexp = 1\n`.replaceAll("\n", "\r\n");
  expect(parserOf(Buffer.from(toml, "utf16le")).parse("x3_")).toEqual({ values: { x: 3 } });
});

const dated = (more = "") => parserOf(`[t]\nregexp = 'at (?P<t>.+)\\.csv'\ntype = "datetime"\n${more}\n`);
const format = (codes: string) => (codes ? `format = "${codes}"` : "");

test.each([
  ["", "20250314", "2025-03-14"],
  ["", "20250314_101502", "2025-03-14T10:15:02"],
  ["", "202503141015", "2025-03-14T10:15:00"],
  ["", "2025-03-14T10-15-02.25", "2025-03-14T10:15:02.250"],
  ["", "2025_03_14 10h15m02s", "2025-03-14T10:15:02"],
  ["", "2025-03-14T00.15.02+0100", "2025-03-13T23:15:02.000Z"],
  ["%d%m%y_%H%M", "030425_0905", "2025-04-03T09:05:00"],
  ["%m-%d-%Y %I.%M%p", "3-4-2025 12.30am", "2025-03-04T00:30:00"],
  ["%d%b%Y(%H)", "14MAR1999(7)", "1999-03-14T07:00:00"],
  ["%Y.%j", "2024.366", "2024-12-31"],
  ["%s", "1700000000", "2023-11-14T22:13:20.000Z"],
])("with the format %j, the datetime %s is %s", (codes, text, iso) => {
  expect(dated(format(codes)).parse(`at ${text}.csv`)).toEqual({ values: { t: iso } });
});

test.each([
  ["", "03-04-2025"],
  ["", "250314"],
  ["", "20250230"],
  ["", "20250314_2500"],
  ["%Y.%j", "2025.366"],
  ["%d%b%Y", "14Foo2025"],
  ["%d.%m.%Y", "14x03x2025"],
])("with the format %j, %s is no datetime", (codes, text) => {
  expect(dated(format(codes)).parse(`at ${text}.csv`)).toEqual({ problem: expect.stringContaining("no date") });
});

test("a datetime's default is a date of TOML's or a text, and a format that cannot work is refused", () => {
  expect(dated("default = 2025-03-14T10:00:00").parse("a")).toEqual({ values: { t: "2025-03-14T10:00:00" } });
  expect(dated('default = "2025-03-14"').parse("a")).toEqual({ values: { t: "2025-03-14" } });
  expect(() => dated('default = "soon"')).toThrow('must be of the type "datetime"');
  expect(() => dated(format("%Y%m%d_%H%m"))).toThrow("%M the minute");
  expect(() => dated(format("%Y%M%d"))).toThrow("%m is the month");
  expect(() => dated(format("%H%M"))).toThrow("needs a year");
  expect(() => dated(format("%Y%m%d%Q"))).toThrow("no code %Q");
  expect(() => parserOf(x(format("%Y%m%d")))).toThrow('needs type = "datetime"');
});
