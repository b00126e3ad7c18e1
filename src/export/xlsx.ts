// SheetJS, which reads workbooks here, can write one only from a whole sheet in memory.
import { PassThrough, Readable } from "node:stream";
import { ZipFile } from "yazl";
import type { SqlValue } from "../db/table.js";
import type { ExportFormat, ExportTable } from "./format.js";
import { type CellWriter, cellWriterOf, escapeXml, numberFormats, textCells } from "./xlsx-cells.js";

const declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const schemas = "http://schemas.openxmlformats.org";
const main = `xmlns="${schemas}/spreadsheetml/2006/main"`;
const relations = `${schemas}/officeDocument/2006/relationships`;
const sheetPath = "worksheets/sheet1.xml";
/** Lower ids are Excel's own formats. */
const firstFormatId = 164;

export const xlsx: ExportFormat = {
  rowLimit: {
    most: 1_048_575,
    message: "There are more rows than the 1,048,575 that a sheet in Excel holds below its heading.",
  },

  async *encode(table, { note }) {
    const writers = table.columns.map((column) => cellWriterOf(column, note));
    const zip = new ZipFile();
    // With a fixed time, equal rows give equal bytes.
    const entry = { mtime: new Date(2000, 0, 1), forceDosTimestamp: true };
    for (const [path, xml] of Object.entries(fixedParts(table.name)))
      zip.addBuffer(Buffer.from(declaration + xml), path, entry);
    const sheet = Readable.from(sheetXml(table, writers), { objectMode: false });
    const output = new PassThrough();
    for (const part of [sheet, zip]) part.on("error", (error: Error) => output.destroy(error));
    zip.addReadStream(sheet, `xl/${sheetPath}`, entry);
    zip.end();
    yield* zip.outputStream.pipe(output);
  },
};

const lettersOf = (at: number): string =>
  (at < 26 ? "" : lettersOf(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

async function* sheetXml(
  { columns, rowCount, batches }: ExportTable,
  writers: readonly CellWriter[],
): AsyncGenerator<string> {
  const letters = columns.map((_, at) => lettersOf(at));
  let number = 0;
  const rowXml = (row: readonly SqlValue[], writes: readonly CellWriter["write"][]): string => {
    let xml = `<row r="${++number}">`;
    for (const [at, value] of row.entries())
      if (value !== null) xml += `<c r="${letters[at]}${number}"${writes[at]?.(value)}`;
    return `${xml}</row>`;
  };
  const names = columns.map(({ name }) => name);
  const widths = names.map((name, at) => {
    const width = 2 + Math.min(60, Math.max(name.length, writers[at]?.width ?? 0));
    return `<col min="${at + 1}" max="${at + 1}" width="${width}" customWidth="1"/>`;
  });
  const frozenHeading = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>';
  yield `${declaration}<worksheet ${main}><dimension ref="A1:${letters.at(-1)}${rowCount + 1}"/>`;
  yield `<sheetViews><sheetView workbookViewId="0">${frozenHeading}</sheetView></sheetViews>`;
  yield `<cols>${widths.join("")}</cols><sheetData>`;
  yield rowXml(names, new Array(names.length).fill(textCells("heading")));
  const writes = writers.map(({ write }) => write);
  for await (const rows of batches) yield rows.map((row) => rowXml(row, writes)).join("");
  yield "</sheetData></worksheet>";
}

function fixedParts(name: string): Record<string, string> {
  const type = (path: string, kind: string): string =>
    `<Override PartName="/xl/${path}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${kind}+xml"/>`;
  const links = (targets: Record<string, string>): string =>
    `<Relationships xmlns="${schemas}/package/2006/relationships">${Object.entries(targets)
      .map(([kind, path], at) => `<Relationship Id="rId${at + 1}" Type="${relations}/${kind}" Target="${path}"/>`)
      .join("")}</Relationships>`;
  return {
    "[Content_Types].xml": [
      `<Types xmlns="${schemas}/package/2006/content-types">`,
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
      '<Default Extension="xml" ContentType="application/xml"/>',
      type("workbook.xml", "sheet.main"),
      type(sheetPath, "worksheet"),
      type("styles.xml", "styles"),
      "</Types>",
    ].join(""),
    "_rels/.rels": links({ officeDocument: "xl/workbook.xml" }),
    "xl/workbook.xml": [
      `<workbook ${main} xmlns:r="${relations}"><bookViews><workbookView/></bookViews>`,
      `<sheets><sheet name="${escapeXml(sheetName(name))}" sheetId="1" r:id="rId1"/></sheets></workbook>`,
    ].join(""),
    "xl/_rels/workbook.xml.rels": links({ worksheet: sheetPath, styles: "styles.xml" }),
    "xl/styles.xml": stylesXml(),
  };
}

/** Excel allows 31 characters, not all marks, and keeps the name History for itself. */
const sheetName = (name: string): string =>
  name
    .slice(0, 31)
    .replace(/[\\/?*[\]:'\p{C}]/gu, "_")
    .replace(/^history$/i, "$&_");

function stylesXml(): string {
  const list = (tag: string, items: readonly string[]): string =>
    `<${tag} count="${items.length}">${items.join("")}</${tag}>`;
  const builtIn: Readonly<Record<string, number>> = { General: 0, "0": 1, "@": 49 };
  const styles = Object.entries(numberFormats).map(([style, code], at) => ({
    code,
    id: builtIn[code] ?? firstFormatId + at,
    font: Number(style === "heading"),
  }));
  const formats = styles
    .filter(({ id }) => id >= firstFormatId)
    .map(({ id, code }) => `<numFmt numFmtId="${id}" formatCode="${escapeXml(code)}"/>`);
  const fonts = ["", "<b/>"].map((weight) => `<font>${weight}<sz val="11"/><name val="Calibri"/></font>`);
  const fills = ["none", "gray125"].map((pattern) => `<fill><patternFill patternType="${pattern}"/></fill>`);
  const cells = styles.map(
    ({ id, font }) =>
      `<xf numFmtId="${id}" fontId="${font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`,
  );
  return [
    `<styleSheet ${main}>`,
    list("numFmts", formats),
    list("fonts", fonts),
    list("fills", fills),
    list("borders", ["<border><left/><right/><top/><bottom/><diagonal/></border>"]),
    list("cellStyleXfs", ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
    list("cellXfs", cells),
    list("cellStyles", ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
    "</styleSheet>",
  ].join("");
}
