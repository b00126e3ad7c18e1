import { bytesSource } from "../../formats/byte-source.js";
import { decoderFor, encodingNamed } from "../../formats/encodings.js";
import { decodeText } from "../../formats/text-file.js";
import { type Scalar, Timestamp } from "../../formats/tree.js";
import type { SheetRow } from "../../formats/workbook.js";
import { messageOf, UserError } from "../../util/errors.js";
import { pythonRegex } from "../../util/python-regex.js";
import { didYouMean } from "../../util/suggest.js";
import { DataFrame, type Line } from "../data-frame.js";
import type { Element, FileElement } from "../elements.js";
import type { Scope } from "../scope.js";
import { SimpleFileConverter } from "./files.js";

/** A sheet's rows are held in memory, and a small workbook can name a million of them. */
const maxCells = 10_000_000;

export class CSVTableConverter extends SimpleFileConverter {
  readonly #frame = new DataFrame(this.definition);
  readonly #separator = this.#readSeparator();
  readonly #encoding = this.#readEncoding();

  #readEncoding(): string | undefined {
    const label = this.definition.text("encoding");
    return label && (encodingNamed(label) ?? this.definition.refuse("encoding", `No encoding is called "${label}".`));
  }

  #readSeparator(): string | RegExp | undefined {
    const key = ["sep", "delimiter"].filter((name) => this.definition.text(name)).at(-1);
    if (key === undefined) return undefined;
    const given = this.definition.text(key) as string;
    // pandas reads a longer separator as a regular expression. These common ones stand for a character, which quotes can hide.
    const separator = given === "\\t" ? "\t" : given === "\\s+" ? " " : given.replace(/^\\(?=\W$)/, "");
    if (/^[\t -~]$/.test(separator)) return separator;
    try {
      return pythonRegex(given);
    } catch (error) {
      return this.definition.refuse(key, messageOf(error));
    }
  }

  override async children(_scope: Scope, file: FileElement): Promise<Element[]> {
    const { splitRecords } = await import("../../formats/delimited.js");
    const separator = this.#separator ?? ",";
    const bytes = this.#encoding ? Buffer.from(decoderFor(this.#encoding, file.path)(file.read(), true)) : file.read();
    const records =
      typeof separator === "string"
        ? splitRecords(bytes, file.path, separator)
        : decodeText(bytes, file.path)
            .split(/\r\n?|\n/)
            .map((line) =>
              line
                .trim()
                .split(separator)
                .map((cell) => cell ?? ""),
            );
    const lines = records.map((cells, index) => ({ number: index + 1, cells }));
    return this.#frame.rows(lines, file.path, "csv", ({ number, cells }) => {
      // pandas would read such a file as one column, which no rule then matches.
      const other =
        this.#separator === undefined && cells.length === 1 ? /[;\t|]/.exec(String(cells[0]))?.[0] : undefined;
      if (other === undefined) return;
      const message = `The columns are separated by ${JSON.stringify(other)}, not by commas.`;
      throw new UserError({
        message,
        at: { file: file.path, line: number },
        hint: `Give the rule \`sep: ${JSON.stringify(other)}\`.`,
      });
    });
  }
}

export class XLSXTableConverter extends SimpleFileConverter {
  readonly #frame = new DataFrame(this.definition);
  readonly #sheet = this.definition.text("sheet_name");

  override async children(_scope: Scope, file: FileElement): Promise<Element[]> {
    const { openWorkbook } = await import("../../formats/workbook.js");
    const at = { file: file.path };
    const { sheets } = openWorkbook(bytesSource(file.read(), file.path));
    const sheet = sheets.find(({ name }) => name === (this.#sheet ?? name));
    if (!sheet) {
      const names = sheets.map(({ name }) => name);
      const hint = didYouMean(this.#sheet ?? "", names) ?? `It has: ${names.join(", ")}.`;
      throw new UserError({ message: `The workbook has no sheet "${this.#sheet ?? ""}".`, at, hint });
    }
    const lines: Line[] = [];
    let width = 1;
    for (const row of sheet.rows()) {
      const cells = cellsOf(row);
      if (cells.length === 0) continue;
      width = Math.max(width, cells.length);
      if (row.line * width > maxCells)
        throw new UserError({ message: `The sheet has more than ${maxCells} cells.`, at });
      while (lines.length < row.line - 1) lines.push({ number: lines.length + 1, cells: [] });
      lines.push({ number: row.line, cells });
    }
    return this.#frame.rows(lines, file.path, "sheet");
  }
}

function cellsOf({ cells, dates }: SheetRow): Scalar[] {
  const used = cells.slice(0, cells.findLastIndex((cell) => (cell ?? "") !== "") + 1);
  return Array.from(used, (cell, at) => {
    if (typeof cell === "number") return Number.isSafeInteger(cell) ? BigInt(cell) : cell;
    if (typeof cell !== "string" || !dates.includes(at)) return cell ?? "";
    return new Timestamp(cell.length === 10 ? `${cell} 00:00:00` : cell.replace("T", " "));
  });
}

export class SPSSConverter extends SimpleFileConverter {
  override async children(_scope: Scope, file: FileElement): Promise<Element[]> {
    const { parseSpss } = await import("../../formats/spss.js");
    const { columns, rows } = parseSpss(file.read(), file.path);
    return rows.map((row, index) => {
      return { kind: "dict", name: String(index), value: new Map(columns.map((name, at) => [name, row[at] ?? null])) };
    });
  }
}
