import { plainName } from "../column-names.js";
import { spaces, wholeLine } from "../delimited.js";
import { looksLikeUnit, splitUnit } from "../units.js";
import { isNumericHeader } from "./numeric-header.js";
import type { ReadOptions } from "./options.js";
import { asReport, Refusal } from "./refusal.js";
import { filledCells, isWordy, kindOf, rowOf, type SampleRow, valuedColumns } from "./sample.js";
import { type PreambleEntry, quoted } from "./table-body.js";
import { readQuantity } from "./text-column.js";
import { isMarked } from "./titles.js";
import { isPlainlyUnits, isUnitsRow, isUnitsRowWithNumbers } from "./units-row.js";

/** The header, the units, and the position of the first data row among the table's rows. */
interface Head {
  readonly header?: SampleRow | undefined;
  readonly units?: SampleRow | undefined;
  readonly dataStart: number;
  readonly settings?: readonly PreambleEntry[];
}

const maxJoinedRows = 4;
/** A line that says where the data starts. */
const dataMarker = /\b(?:end|begin|start|data)\b/i;

/** Rows of one header as one row: each name is the words that stand above each other. */
function joined(rows: readonly SampleRow[]): SampleRow {
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const cells = Array.from({ length: width }, (_, at) => rows.flatMap((row) => row.cells[at] || []).join(" "));
  const first = rows[0] as SampleRow;
  return {
    ...first,
    cells,
    count: Math.max(first.count, width),
    kinds: cells.map((cell) => (cell ? "text" : "empty")),
  };
}

const repeats = (row: SampleRow): boolean => new Set(row.cells.filter(Boolean)).size < filledCells(row);

/** Picks the header and the units from the first rows of a table. */
export class HeadFinder {
  /** The number of wordy rows above the first data row. */
  readonly #wordy: number;
  readonly #valued: readonly boolean[];

  constructor(
    private readonly rows: readonly SampleRow[],
    /** The last rows above them, which have another width. */
    private readonly above: readonly SampleRow[],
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
    const detects = given === undefined && !allText;
    const unusual = detects
      ? (this.#keyAndValue() ?? this.#headAboveConditions() ?? this.#headWithNumbers())
      : undefined;
    if (unusual) return unusual;
    if (this.#wordy === 0 && given === undefined) return this.#headOutside() ?? { dataStart: 0 };
    let top = 0;
    if (skipped === undefined && this.#wordy > 0) top = allText ? this.#firstFullRow() : this.#lastHeader();
    if (detects) {
      if (skipped === undefined && top === this.#wordy - 1 && this.#isSetting(top)) return { dataStart: this.#wordy };
      const several = this.#headOfSeveralRows(top);
      if (several) return several;
    }
    if (given === 0) return { dataStart: skipped === undefined && !allText ? this.#wordy : top };
    const header = this.rows[top];
    if (given !== undefined)
      return { header, units: given > 1 ? this.rows[top + 1] : undefined, dataStart: top + given };
    if (allText) this.#checkTextHeader(top);

    const next = this.rows[top + 1];
    const bracketed = next?.cells.some((cell) => cell.startsWith("["));
    // Among labels, `A2` is a well and no square ampere.
    const isOverValues = top + 1 < this.#wordy || next?.texts === 0;
    const mayBeUnits = bracketed || (allText ? this.rows.length === top + 2 : isOverValues);
    if (!next || !mayBeUnits || !isUnitsRow(next)) return { header, dataStart: top + 1 };
    // Loggers add rows below the units, such as "Avg" under each column but that of the time.
    let dataStart = top + 2;
    while (!allText && dataStart < this.#wordy && this.rows[dataStart]?.kinds[0] === "empty") dataStart++;
    return { header, units: next, dataStart };
  }

  /** `key, value` heads a table whose first values may be words. */
  #keyAndValue(): Head | undefined {
    const [header, next] = this.rows;
    if (this.#wordy < 2 || this.#valued[0] || header?.cells.length !== 2) return undefined;
    return /^value$/i.test(header.cells[1] ?? "") && !next?.cells.some(looksLikeUnit)
      ? { header, dataStart: 1 }
      : undefined;
  }

  /** Rows such as `24.8 °C` below the names say how each column was measured. */
  #headAboveConditions(): Head | undefined {
    const areConditions = ({ cells }: SampleRow): boolean =>
      cells.includes("") &&
      cells.every((cell, at) => (this.#valued[at] ? readQuantity(cell) !== undefined : cell === ""));
    let top = this.#wordy - 1;
    while (top > 0 && areConditions(this.rows[top] as SampleRow)) top--;
    const header = this.rows[top];
    if (!header || top === this.#wordy - 1 || repeats(header) || filledCells(header) < this.#valued.length)
      return undefined;
    const settings = this.rows
      .slice(top + 1, this.#wordy)
      .flatMap(({ cells }) => cells.flatMap((value, at) => (value ? { key: header.cells[at] ?? "", value } : [])));
    return { header, dataStart: this.#wordy, settings };
  }

  /** A header whose names are numbers, or a units row that holds some. */
  #headWithNumbers(): Head | undefined {
    const at = this.#wordy;
    const [upper, row, next] = [this.rows[at - 1], this.rows[at], this.rows[at + 1]];
    if (!row || !next || (upper && row.texts === 0 && row.kinds[0] !== "empty")) return undefined;
    const below = this.rows.slice(at + 1);
    const width = below.reduce((most, { cells }) => Math.max(most, cells.length), 0);
    const mayBeUnits = upper && !row.afterGap && !next.afterGap && row.leading === "text" && !isPlainlyUnits(upper);
    if (mayBeUnits && isUnitsRowWithNumbers(row, valuedColumns(below), width)) {
      const settings = upper.cells
        .slice(width)
        .map((key, beyond) => ({ key, value: row.cells[width + beyond] || null }));
      const within = (head: SampleRow): SampleRow =>
        row.cells.length > width ? { ...head, cells: head.cells.slice(0, width), count: width } : head;
      return {
        header: within(upper),
        units: within(row),
        dataStart: at + 1,
        settings: row.cells.length > width ? settings : [],
      };
    }
    const isAlone = !upper || row.afterGap || filledCells(upper) * 2 <= width;
    if ((!isAlone && (!repeats(upper) || row.values < 3)) || !isNumericHeader(row, below)) return undefined;
    if (upper && row.afterGap && filledCells(upper) * 2 > width && row.kinds[0] !== "empty") return undefined;
    if (!isAlone) return { header: joined([upper, row]), dataStart: at + 1 };
    return isWordy(next) && isUnitsRow(next)
      ? { header: row, units: next, dataStart: at + 2 }
      : { header: row, dataStart: at + 1 };
  }

  /** A `key: value` line directly above the data names too few of its columns to be a header. */
  #isSetting(index: number): boolean {
    const row = this.rows[index] as SampleRow;
    if (!isMarked(row)) return false;
    return this.#valued.length === 1 ? /[:=]\s*\S/.test(row.raw) : filledCells(row) * 2 <= this.#valued.length;
  }

  /** Words below the header that are not all units: the rest of long names, or units that are not known. */
  #headOfSeveralRows(top: number): Head | undefined {
    const rows = this.rows.slice(top, this.#wordy);
    const [first, second] = rows;
    if (!first || !second || isUnitsRow(second)) return undefined;
    const last = rows.at(-1) as SampleRow;
    const names = isUnitsRow(last) ? rows.slice(0, -1) : rows;
    const continues = (row: SampleRow): boolean => {
      const words = row.cells.filter((cell) => cell !== "");
      const overText = row.kinds.filter((kind, at) => kind === "text" && !this.#valued[at]).length;
      const isPartial = words.length < filledCells(first) || repeats(row) || words.some(looksLikeUnit);
      return !row.afterGap && isPartial && new Set(words).size >= 2 && (overText === 0 || row.kinds[0] === "empty");
    };
    if (names.length <= maxJoinedRows && names.slice(1).every(continues)) {
      const words = last.cells.filter((cell) => cell !== "");
      const endsInUnits =
        names !== rows ||
        (words.filter(looksLikeUnit).length * 3 >= words.length && words.length >= filledCells(first) - 1);
      return endsInUnits
        ? { header: joined(rows.slice(0, -1)), units: last, dataStart: this.#wordy }
        : { header: joined(rows), dataStart: this.#wordy };
    }
    if (this.options.skip_rows !== undefined) return undefined;
    throw new Refusal(
      {
        message: `Line ${first.line} and line ${last.line} could each be the header.`,
        at: { file: this.file, line: first.line },
      },
      [
        ...(this.#valued.length === 2 && !this.#valued[0] ? [asReport] : []),
        { when: `it is line ${last.line}`, set: { skip_rows: last.line - 1 } },
        { when: `it is line ${first.line}, with units below it`, set: { header_rows: rows.length } },
        { when: `it is line ${first.line}, with data below it`, set: { header_rows: 1 } },
      ],
    );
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
    return top;
  }

  /** Whether the upper row may be the header as well as the lower, which would then be units or a bad data row. */
  #areRivals(upper: SampleRow, lower: SampleRow): boolean {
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
    const message = `The file holds no numbers or dates, only text such as ${quoted(cells.join(this.separator ?? " "))}.`;
    throw new Refusal({ message, at: { file: this.file, line } }, [
      { when: "it is a table of text with a header", set: { header_rows: 1 } },
      { when: "it is one without", set: { header_rows: 0 } },
    ]);
  }

  /** A header in a comment, as NumPy and gnuplot write it, or one that does not split like the data. */
  #headOutside(): Head | undefined {
    const first = this.rows[0] as SampleRow;
    const [upper, lower] = first.comments.map(({ line, text }) => this.#asHeader(line, text));
    if (upper && lower && isUnitsRow(lower)) return { header: upper, units: lower, dataStart: 0 };
    const commented = first.comments.length > 1 ? lower : upper;
    if (commented) return { header: commented, dataStart: 0 };

    const { separator, options } = this;
    const [above, higher] = [this.above.at(-1), this.above.at(-2)];
    if (!above || first.afterGap || options.columns) return undefined;
    // The names may be the value of a setting, as in `Columns=Time, Current, Voltage`.
    const [key, name] = above.cells[0]?.split("=") ?? [];
    const listed = key && name && first.count >= 3 ? [name, ...above.cells.slice(1, first.count)] : [];
    if (listed.length === first.count && !listed.some((cell) => cell.includes("=")) && above.texts === first.count) {
      const header = this.#asHeader(above.line, listed.join(separator ?? "\t"));
      if (header) return { header, dataStart: 0 };
    }
    if (!isWordy(above)) return undefined;
    // Between spaces, a row of units has no cell for a column without one.
    const overUnits =
      separator === spaces && higher && isPlainlyUnits(above) && this.#asHeader(higher.line, higher.raw);
    if (overUnits && above.count < first.count) return { header: overUnits, dataStart: 0 };
    const isMarker = !above.afterGap && dataMarker.test(above.raw) && !/\d/.test(above.raw) && above.raw.length <= 60;
    const beyond =
      isMarker && higher && isWordy(higher) && (separator !== spaces || !this.#asHeader(above.line, above.raw));
    const named = beyond ? this.#asHeader(higher.line, higher.raw) : undefined;
    // Any two words may be a key and its value, and any words a sentence.
    const hasUnit = named?.cells.some((cell) => splitUnit(cell).unit !== undefined);
    if (named && (hasUnit || (named.count >= 3 && separator !== spaces && named.count === higher?.cells.length)))
      return { header: named, dataStart: 0 };
    if (above.cells.length === 1 && separator !== spaces && first.cells.length >= 3) {
      const header = this.#asHeader(above.line, (above.cells[0] as string).trim());
      if (header) return { header, dataStart: 0 };
    }
    if (separator === spaces) {
      const header = this.#asHeader(above.line, above.raw);
      return header && { header, dataStart: 0 };
    }
    if (above.cells.length < 2 || /[:=]/.test(above.cells[0] ?? "")) return undefined;
    const message = `This line has ${above.cells.length} names, but the rows below it have ${first.cells.length} cells.`;
    const hint = "`columns` then names the columns.";
    throw new Refusal({ message, at: { file: this.file, line: above.line }, hint }, [
      { when: "it is no header", set: { skip_rows: above.line } },
    ]);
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
      const isSetting = /[:=]/.test(cells[0] ?? "") || cells.some((cell) => /^[:=]/.test(cell));
      if (fits && isWordy(row) && !isSetting && (count > 1 || split === splits[0])) return row;
    }
    return undefined;
  }
}
