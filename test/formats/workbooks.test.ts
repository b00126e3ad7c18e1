import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { bytesSource, readAll } from "../../src/formats/byte-source.js";
import { openZip } from "../../src/formats/zip.js";
import { read, readAny } from "./read.js";
import { zip } from "./zip-writer.js";

const relationship = (id: string, kind: string, target: string) =>
  `<Relationship Id="${id}" Type="http://purl.oclc.org/ooxml/officeDocument/relationships/${kind}" Target="${target}"/>`;

/** A column `v` of these cells beside a counter. Style 1 has the format `code`. */
function workbook(cells: string[], { before = "", after = "", code = "yyyy-mm-dd", styles = "" } = {}) {
  const rows = cells.map((cell, at) => `<row><c><v>${at}</v></c>${cell}</row>`).join("");
  return zip({
    "_rels/.rels": `<R>${relationship("w", "officeDocument", "/Book/workbook2.xml")}</R>`,
    "book/Workbook2.xml": `<workbook>${before}<sheets><sheet name="S" r:id="a"/></sheets>${after}</workbook>`,
    "book/_rels/workbook2.xml.rels": `<R>${relationship("a", "worksheet", "../my%20sheet.xml")}${relationship("b", "styles", "styles.xml")}${relationship("c", "sharedStrings", "sharedStrings.xml")}</R>`,
    "book/SharedStrings.xml": "<sst><si><t>n</t></si><si><t>v</t></si></sst>",
    "book/styles.xml": `<s><numFmts><numFmt numFmtId="164" formatCode="${code}"/></numFmts>${styles}<cellXfs><xf/><xf numFmtId="164"/></cellXfs></s>`,
    "my sheet.xml": `<sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>${rows}</sheetData>`,
  });
}

const valuesOf = (...args: Parameters<typeof workbook>) => read(workbook(...args)).rows.map(([, value]) => value);
const styled = (days: number) => `<c s="1"><v>${days}</v></c>`;

describe("xlsx", () => {
  test("parts are found through their relationships, whatever their case", () => {
    expect(read(workbook(["<c><v>5</v></c>"])).table).toEqual([
      ["n", "v"],
      [0, 5],
    ]);
  });

  test("an extension's element of the same name leaves the 1904 system on", () => {
    const after = '<extLst><ext><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>';
    expect(valuesOf([styled(44268)], { before: '<workbookPr date1904="1"/>', after })).toEqual(["2025-03-14"]);
  });

  test.each(["[mm]", "[m]", "[ss].00", "[h]:mm:ss;@"])("%s is a duration, however long", (code) => {
    expect(valuesOf([0.0625, 12_000, -0.5].map(styled), { code })).toEqual(["01:30:00", "288000:00:00", "-12:00:00"]);
  });

  test("a conditional format does not replace a cell's", () => {
    const styles = '<dxfs><dxf><numFmt numFmtId="164" formatCode="yyyy"/></dxf></dxfs>';
    expect(valuesOf([styled(2.5)], { code: "0.0", styles })).toEqual([2.5]);
  });

  test.each([
    ["2025-03-14T10:09:59.99999979045242400", "2025-03-14T10:10:00"],
    ["2025-12-31T23:59:59.9999Z", "2026-01-01T00:00:00.000Z"],
    ["2025-03-14T10:00:00.25", "2025-03-14T10:00:00.250"],
    ["2025-03-15", "2025-03-15"],
    ["10:09:59.9999998", "10:10:00"],
    ["PT36H0M0.000S", "36:00:00"],
  ])("the strict date %s is %s", (written, value) => {
    expect(valuesOf([`<c t="d"><v>${written}</v></c>`])).toEqual([value]);
  });

  test("zeros that stand in for results are refused, and zeros that are results are read", () => {
    const results = (...values: number[]) => values.map((value) => `<c><f>A2*5</f><v>${value}</v></c>`);
    const after = '<calcPr fullCalcOnLoad="1"/>';
    expect(() => valuesOf(results(0, 0), { after })).toThrow(/:2:2: The cell's formula was never calculated/);
    expect(valuesOf(results(0, 5), { after })).toEqual([0, 5]);
    expect(valuesOf(results(0, 0))).toEqual([0, 0]);
  });

  test("a sheet ends where Excel's does", () => {
    const inRow = (line: number) => [`<c><v>1</v></c></row><row r="${line}"><c><v>1</v></c><c><v>2</v></c>`];
    expect(valuesOf(inRow(1_048_576))).toEqual([1, 2]);
    expect(() => valuesOf(inRow(1_048_577))).toThrow(/more than 1048576 rows/);
  });

  test("a binary workbook is named", () => {
    const rels = `<R>${relationship("w", "officeDocument", "xl/workbook.bin")}</R>`;
    expect(() => read(zip({ "_rels/.rels": rels, "xl/workbook.bin": "" }))).toThrow(/binary Excel workbook/);
  });
});

describe("ods", () => {
  const number = (value: number, more = "") =>
    `<t:table-cell office:value-type="float" office:value="${value}" ${more}/>`;
  const row = (cells: string, repeats = 1) =>
    `<t:table-row table:number-rows-repeated="${repeats}">${cells}</t:table-row>`;
  const readRows = (...rows: string[]) =>
    readAny(zip({ "content.xml": `<d><t:table table:name="S">${rows.join("")}</t:table></d>` }), {}, "a.ods");

  test("repeated and covered cells keep their places, and the empty rest of the sheet costs nothing", async () => {
    const rest = '<t:table-cell table:number-columns-repeated="16000"/>';
    const { rows } = await readRows(
      row(number(1, 'table:number-columns-repeated="3"') + rest, 2),
      row(`${number(2)}<t:covered-table-cell/>${number(3)}`),
      row(rest, 1_048_000),
    );
    expect(rows).toEqual([
      [1, 1, 1],
      [1, 1, 1],
      [2, null, 3],
    ]);
  });

  test("a formula without a result, and a sheet filled by repeats, are refused", async () => {
    await expect(readRows(row(`${number(1)}<t:table-cell table:formula="of:=A1"/>`))).rejects.toThrow(
      /:1:2: .*never calculated/,
    );
    await expect(readRows(row(number(1, 'table:number-columns-repeated="1000"'), 1e6))).rejects.toThrow(
      /repeats more than/,
    );
  });
});

describe("the names in a zip archive", () => {
  const contents = (...members: Parameters<typeof zip>) =>
    Array.from(openZip(bytesSource(zip(...members), "a.zip")), ([name, entry]) => [name, readAll(entry, 9).toString()]);
  const [ae, oe] = ["M\x84rz", "M\x94rz"].map((name) => Buffer.from(name, "latin1"));

  test("are in code page 437 unless they are UTF-8, and stay apart", () => {
    const members = [ae, oe, "Zoë"].map((name, at) => ({ name, content: String(at) }));
    expect(contents(members)).toEqual([
      ["März", "0"],
      ["Mörz", "1"],
      ["Zoë", "2"],
    ]);
  });

  test("may be given in Unicode beside that, unless the member was renamed since", () => {
    const extra = Buffer.concat([
      Buffer.from("75700b0001", "hex"),
      Buffer.from(Uint32Array.of(crc32(ae)).buffer),
      Buffer.from("三月"),
    ]);
    expect(contents([ae, oe].map((name) => ({ name, content: "", extra })))).toEqual([
      ["三月", ""],
      ["Mörz", ""],
    ]);
  });
});
