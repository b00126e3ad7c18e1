import { UserError } from "../../util/errors.js";
import { plainName } from "../column-names.js";
import { spaces, wholeLine } from "../delimited.js";
import { looksLikeUnit } from "../units.js";
import type { ReadOptions } from "./options.js";
import { filledCells, isWordy, kindOf, rowOf, type SampleRow, valuedColumns } from "./sample.js";
import { quoted } from "./table-body.js";

/** The header, the units, and the position of the first data row among the table's rows. */
interface Head {
  readonly header?: SampleRow | undefined;
  readonly units?: SampleRow | undefined;
  readonly dataStart: number;
}

function isUnitsRow(row: SampleRow): boolean {
  const cells = row.cells.filter((cell) => cell !== "");
  if (row.texts === 0) return row.count > 1 && cells.every((cell) => cell === "-");
  return row.values === 0 && cells.filter(looksLikeUnit).length * 2 > cells.length;
}

/** Picks the header and the units from the first rows of a table. */
export class HeadFinder {
  /** The number of wordy rows above the first data row. */
  readonly #wordy: number;
  readonly #valued: readonly boolean[];

  constructor(
    private readonly rows: readonly SampleRow[],
    /** The row above them, which has another width. */
    private readonly above: SampleRow | undefined,
    private readonly separator: string | undefined,
    private readonly options: ReadOptions,
    private readonly file: string,
  ) {
    const firstData = rows.findIndex((row) => !isWordy(row));
    let wordy = firstData < 0 ? rows.length : firstData;
    this.#valued = valuedColumns(rows.slice(wordy));
    // Rows that merely lack their values are data.
    while (wordy > 0 && firstData >= 0 && !this.#namesValues(wordy - 1) && this.#valued.includes(true)) wordy--;
    this.#wordy = wordy;
  }

  find(): Head {
    const { header_rows: given, skip_rows: skipped } = this.options;
    const allText = this.#wordy > 0 && !this.#valued.includes(true);
    if (this.#wordy === 0 && given === undefined) return this.#headOutside() ?? { dataStart: 0 };
    let top = 0;
    if (skipped === undefined && this.#wordy > 0) top = allText ? this.#firstFullRow() : this.#lastHeader();
    if (given === 0) return { dataStart: skipped === undefined && !allText ? this.#wordy : top };
    const header = this.rows[top];
    if (given !== undefined)
      return { header, units: given > 1 ? this.rows[top + 1] : undefined, dataStart: top + given };
    if (allText) this.#checkTextHeader(top);

    const next = this.rows[top + 1];
    const bracketed = next?.cells.some((cell) => cell.startsWith("["));
    const mayBeUnits = !allText || bracketed || this.rows.length === top + 2;
    if (!next || !mayBeUnits || !isUnitsRow(next)) return { header, dataStart: top + 1 };
    // Loggers add rows below the units, such as "Avg" under each column but that of the time.
    let dataStart = top + 2;
    while (!allText && dataStart < this.#wordy && this.rows[dataStart]?.kinds[0] === "empty") dataStart++;
    return { header, units: next, dataStart };
  }

  #namesValues(index: number): boolean {
    return this.rows[index]?.kinds.some((kind, column) => kind === "text" && this.#valued[column]) ?? false;
  }

  #firstFullRow(): number {
    const most = this.rows.reduce((filled, row) => Math.max(filled, filledCells(row)), 0);
    return this.rows.findIndex((row) => filledCells(row) * 2 > most);
  }

  #lastHeader(): number {
    for (let at = Math.max(1, this.#wordy - 3); at < this.#wordy; at++) {
      const [names, units] = [this.rows[at - 1] as SampleRow, this.rows[at] as SampleRow];
      if (isUnitsRow(units) && !units.afterGap && filledCells(names) + 1 >= filledCells(units)) {
        if (names.cells.length >= units.cells.length) return at - 1;
      }
    }
    let top = this.#wordy - 1;
    while (top > 0 && this.#areRivals(this.rows[top - 1] as SampleRow, this.rows[top] as SampleRow)) top--;
    if (top === this.#wordy - 1 || this.options.header_rows !== undefined) return top;
    const [first, last] = [this.rows[top]?.line ?? 1, this.rows[this.#wordy - 1]?.line ?? 1];
    throw new UserError({
      message: `Line ${first} and line ${last} could each be the header.`,
      at: { file: this.file, line: first },
      hint:
        `Set \`skip_rows = ${last - 1}\` if it is line ${last}. If it is line ${first}, set \`header_rows = 2\` for ` +
        "units below it, or `header_rows = 1` for data.",
    });
  }

  /** Whether the upper row may be the header as well as the lower, which would then be units or a bad data row. */
  #areRivals(upper: SampleRow, lower: SampleRow): boolean {
    const repeats = (row: SampleRow): boolean => new Set(row.cells.filter(Boolean)).size < filledCells(row);
    if (lower.afterGap || filledCells(upper) < filledCells(lower) || /[:=]/.test(upper.cells[0] ?? "")) return false;
    if (repeats(upper) !== repeats(lower)) return repeats(lower);
    const width = filledCells(upper);
    if (width === 1) return !/\s/.test(upper.cells[0] ?? "");
    // Above two columns of values, two words are a `key, value` line.
    const overText = lower.kinds.some((kind, index) => kind === "text" && !this.#valued[index]);
    return width > 2 || overText || (lower.cells[0] !== "" && looksLikeUnit(lower.cells[0] ?? ""));
  }

  /** With no values below it, nothing shows that a row is a header, or that the file is a table at all. */
  #checkTextHeader(top: number): void {
    const { line, cells } = this.rows[top] as SampleRow;
    const { columns, separator } = this.options;
    const isProse = (this.separator === spaces || this.separator === wholeLine) && separator === undefined;
    if (columns ? columns.map(plainName).join() === cells.map(plainName).join() : !isProse) return;
    throw new UserError({
      message: `The file holds no numbers or dates, only text such as ${quoted(cells.join(this.separator ?? " "))}.`,
      at: { file: this.file, line },
      hint: "If it is a table of text, set `header_rows` to 1, or to 0 if it has no header.",
    });
  }

  /** A header in a comment, as NumPy and gnuplot write it, or one that does not split like the data. */
  #headOutside(): Head | undefined {
    const first = this.rows[0] as SampleRow;
    const [upper, lower] = first.comments.map(({ line, text }) => this.#asHeader(line, text));
    if (upper && lower && isUnitsRow(lower)) return { header: upper, units: lower, dataStart: 0 };
    const commented = first.comments.length > 1 ? lower : upper;
    if (commented) return { header: commented, dataStart: 0 };

    const { above, separator, options } = this;
    if (!above || !isWordy(above) || first.afterGap || options.columns) return undefined;
    if (separator === spaces) {
      const header = this.#asHeader(above.line, above.raw);
      return header && { header, dataStart: 0 };
    }
    if (above.cells.length < 2 || /[:=]/.test(above.cells[0] ?? "")) return undefined;
    throw new UserError({
      message: `This line has ${above.cells.length} names, but the rows below it have ${first.cells.length} cells.`,
      at: { file: this.file, line: above.line },
      hint: `Name the columns in \`columns\`, or set \`skip_rows = ${above.line}\` if it is no header.`,
    });
  }

  #asHeader(line: number, text: string): SampleRow | undefined {
    const { cells: data, count } = this.rows[0] as SampleRow;
    const loosely = [/\s+/, /\s+(?![[(])/, /\s{2,}|\t/];
    const splits =
      this.separator === spaces || this.separator === wholeLine
        ? loosely
        : [this.separator ?? "\t", ...loosely.slice(2)];
    for (const split of splits) {
      const cells = text.split(split).map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
      const row = rowOf(
        line,
        cells,
        cells.map((cell) => kindOf(cell, this.options)),
      );
      const fits = cells.length === count || cells.length === data.length;
      if (fits && isWordy(row) && !/[:=]/.test(cells[0] ?? "") && (count > 1 || split === splits[0])) return row;
    }
    return undefined;
  }
}
