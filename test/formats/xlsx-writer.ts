import { zip } from "./zip-writer.js";

const cell = (value: unknown) =>
  typeof value === "number" ? `<c><v>${value}</v></c>` : `<c t="inlineStr"><is><t>${value}</t></is></c>`;

/** A workbook with the rows of each sheet, by its name. */
export function xlsx(sheets: Record<string, unknown[][]>) {
  const names = Object.keys(sheets);
  const each = (text: (name: string, at: number) => string) => names.map(text).join("");
  const sheet = (rows: unknown[][]) =>
    `<worksheet><sheetData>${rows.map((row) => `<row>${row.map(cell).join("")}</row>`).join("")}</sheetData></worksheet>`;
  return zip({
    "xl/workbook.xml": `<workbook>${each((name, at) => `<sheet name="${name}" r:id="s${at}"/>`)}</workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${each((_, at) => `<Relationship Id="s${at}" Type="/worksheet" Target="s${at}.xml"/>`)}</Relationships>`,
    ...Object.fromEntries(Object.values(sheets).map((rows, at) => [`xl/s${at}.xml`, sheet(rows)])),
  });
}
