import { digest } from "../../util/checksum.js";
import { controlByteMessage, spaces } from "../delimited.js";
import type { Records } from "../records.js";
import type { Utf8Text } from "../utf8-text.js";
import type { Grid } from "./grid.js";
import type { Layout } from "./layout.js";
import type { ReadOptions } from "./options.js";
import { preambleEntry } from "./preamble.js";
import { Refusal, type Remedy } from "./refusal.js";
import { currentRow, filledCells, isGivenComment, isWordy, type SampleRow } from "./sample.js";
import type { BodyPosition } from "./table-body.js";
import { type Heading, type PreambleEntry, quoted, type TableBody } from "./table-body.js";
import { hasCounter, isMarked, isTag } from "./titles.js";
import { commentMark, isRule } from "./words.js";

const maxFooterRows = 100;
const maxPreambleEntries = 100_000;
const summaryLabel =
  /^(?:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?|std\.? ?(?:dev)?|count|end)$|:$/i;
const totalLabel = /^(?:(?:grand )?totals?|sum|mean|average):?$/i;

/**
 * The data rows of a text or sheet. Whatever is not plainly data, a comment or a footer is refused: a wrong guess at
 * the layout ends in a message here, not in wrong rows.
 */
export class GridBody implements TableBody {
  readonly headings: readonly Heading[];
  readonly records: Records;
  readonly preamble: PreambleEntry[] = [];
  readonly notes: string[] = [];

  readonly #layout: Layout;
  readonly #options: ReadOptions;
  readonly #file: string;
  readonly #lastLine: number;
  /** The first column that is in use, and the first of numbers. */
  readonly #firstColumn: number;
  readonly #numberColumn: number;
  #previousLine = 0;
  #blankLine = 0;
  #footer: SampleRow | undefined;
  #footerRows = 0;
  #total: { readonly line: number; readonly label: string } | undefined;

  /** A later line may close a quote or end a line, and so change what was read. */
  #sawFlaw = false;

  #isDoubtful = false;
  #nul: SampleRow | undefined;

  /**
   * `given` is the preamble of a table among others, which is not read here. `growing` is for a text to which lines
   * may be added; with `from`, the grid holds only those.
   */
  constructor(
    private readonly grid: Grid,
    layout: Layout,
    private readonly given?: readonly PreambleEntry[],
    private readonly growing?: { readonly text: Utf8Text; readonly from?: BodyPosition },
  ) {
    const { options, file } = grid;
    this.#previousLine = growing?.from?.lastDataLine ?? 0;
    this.#blankLine = growing?.from?.lastBlankLine ?? 0;
    this.records = grid.openAbove(layout.firstDataLine);
    this.headings = layout.headings;
    this.#layout = layout;
    this.#options = options;
    this.#file = file;
    const { lastLine = Number.POSITIVE_INFINITY } = layout;
    this.#lastLine = options.footer_rows ? lineBeforeFooter(grid.open(), options.footer_rows, lastLine) : lastLine;
    this.#firstColumn = Math.max(
      0,
      layout.headings.findIndex((heading) => !heading.vacant),
    );
    const example = layout.examples[0]?.cells ?? [];
    this.#numberColumn = layout.valued.findIndex(
      (valued, index) => valued && /^[-+.,\deE]+$/.test(example[index] ?? "") && !/\d-\d/.test(example[index] ?? ""),
    );
  }

  next(): boolean {
    const { records } = this;
    const layout = this.#layout;
    while (records.line < this.#lastLine && records.next() && records.line <= this.#lastLine) {
      if (records.flaw) this.#sawFlaw = true;
      if (records.line < layout.firstDataLine) this.#readPreamble();
      else if (layout.keeps && !layout.keeps(records)) continue;
      else if (this.#isPlainData() || this.#isData()) {
        this.#previousLine = records.line;
        return true;
      }
    }
    if (records.line === layout.lastLine) this.grid.park(records);
    this.#finish();
    return false;
  }

  get doubtfulUpTo(): number | undefined {
    return this.#isDoubtful ? this.#previousLine : undefined;
  }

  position(): BodyPosition | undefined {
    const text = this.growing?.text.end;
    // A footer, or what may be one, has another meaning once rows follow it.
    const isOpenEnded = !this.#footer && !this.#total && !this.#isDoubtful && !this.#options.footer_rows;
    if (!text || !isOpenEnded || this.#sawFlaw || this.#previousLine === 0) return undefined;
    const [lastDataLine, lastBlankLine] = [this.#previousLine, this.#blankLine];
    return { layout: layoutDigest(this.#layout), text, nextLine: this.records.line, lastDataLine, lastBlankLine };
  }

  #readPreamble(): void {
    const { header, separator } = this.#layout;
    const { line, flaw } = this.records;
    // Without letters beside it, a NUL may stand where the first rows were.
    if (flaw === "nul" && !this.given && !/\p{L}/u.test(this.records.raw())) this.#refuseNul(line);
    if (this.given || line >= (header?.line ?? Number.POSITIVE_INFINITY)) return;
    const entry = this.preamble.length < maxPreambleEntries && preambleEntry(this.records, separator);
    if (entry) this.preamble.push(entry);
  }

  /** The quick test that nearly every row passes. */
  #isPlainData(): boolean {
    const { records } = this;
    if (records.flaw || this.#footer || this.#nul || this.#options.comments || this.#numberColumn < 0) return false;
    if (records.count < this.#layout.minCells || records.count > this.headings.length + 1) return false;
    if (!records.isEmpty(this.headings.length) || Number.isNaN(records.number(this.#numberColumn))) return false;
    if (this.#numberColumn === this.#firstColumn) return true;
    const first = records.text(this.#firstColumn);
    if (this.#layout.valued[this.#firstColumn]) return first.charCodeAt(0) >= 0x30 && first.charCodeAt(0) <= 0x39;
    this.#total = undefined;
    if (first === "" || this.#followsGap()) this.#isDoubtful = true;
    return !commentMark.test(first) && !totalLabel.test(first);
  }

  #isData(): boolean {
    const { records } = this;
    if (records.count <= 1 && records.isEmpty(0) && !records.flaw) return this.#passBlank();
    const row = currentRow(records, this.#options);
    if (records.flaw === "nul") this.#nul ??= row;
    if (row.leading === "empty") return this.#passBlank();
    if (records.flaw === "unfinished" && this.#options.whole_lines) {
      this.notes.push(`Line ${row.line} has no line end yet and is left out.`);
      return false;
    }
    const fits = records.count >= this.#layout.minCells && row.cells.length <= this.headings.length;
    if (this.#isComment(row, fits)) {
      this.#isDoubtful ||= this.#previousLine > 0 && hasCounter(records.raw());
      return false;
    }
    if (this.#repeatsHead(row) || (row.values === 0 && row.texts > 0 && isRule(records.raw()))) return false;
    if (this.#isFooter(row, fits)) {
      this.#isDoubtful ||= this.#footer !== undefined && filledCells(row) > 1;
      this.#footer ??= row;
      if (++this.#footerRows > maxFooterRows) this.#refuseInterruption(this.#footer);
      return false;
    }
    if (this.#nul) this.#refuseNul(this.#nul.line);
    if (this.#footer) this.#refuseInterruption(this.#footer);
    const { valued } = this.#layout;
    const isAstray =
      row.kinds.some((kind, at) => kind === "text" && valued[at]) || (row.leading === "text" && this.#followsGap());
    if (isAstray || isTag(row) || (row.values === 0 && isMarked({ ...row, raw: records.raw() })))
      this.#isDoubtful = true;
    if (records.flaw === "open-quote") this.#refuse(row, "A quote opens here and is never closed.");
    if (records.flaw === "unfinished") this.#checkLastLine(row);
    if (!fits) this.#refuseWidth(row);
    const label = row.cells[this.#firstColumn] ?? "";
    this.#total = totalLabel.test(label) && this.#previousLine > 0 ? { line: row.line, label } : undefined;
    return true;
  }

  /** A sheet leaves its blank rows out. */
  #followsGap(): boolean {
    const isLater = this.#layout.separator === undefined && this.records.line > this.#previousLine + 1;
    return this.#previousLine > 0 && (isLater || this.#blankLine > this.#previousLine);
  }

  #passBlank(): false {
    this.#blankLine = this.records.line;
    return false;
  }

  #isComment(row: SampleRow, fits: boolean): boolean {
    if (isGivenComment(this.records, this.#options)) return true;
    const mark = row.kinds[0] === "text" ? commentMark.exec(this.records.raw())?.[0] : undefined;
    if (mark === undefined) return false;
    // In a column of text, `#3` may be a name.
    const { valued, separator } = this.#layout;
    const spaced = /\s$/.test(mark);
    if (!fits || valued[0] || (spaced && separator === spaces)) return true;
    return valued.includes(true) ? !row.kinds.some((kind, index) => kind === "value" && valued[index]) : spaced;
  }

  /** A logger that appends to its file writes the header again at each start. */
  #repeatsHead(row: SampleRow): boolean {
    const { header, units, valued } = this.#layout;
    if (!isWordy(row) || !valued.includes(true)) return false;
    return [header, units].some((head) => head?.cells.join("\n") === row.cells.join("\n"));
  }

  #isFooter(row: SampleRow, fits: boolean): boolean {
    if (row.leading !== "text" || this.#options.footer_rows !== undefined) return false;
    const label = row.cells.find((cell) => cell !== "") ?? "";
    const { valued } = this.#layout;
    const setApart = this.#footer !== undefined || this.#followsGap();
    const isRemark = isWordy(row) && (!fits || filledCells(row) === 1) && this.headings.length > 1;
    if (valued[this.#firstColumn]) {
      // What is left of a torn number or date is no word.
      if (row.kinds[this.#firstColumn] !== "text" ? !setApart || row.values > 0 : !/\p{L}{2}|^[^-+.\d]/u.test(label))
        return false;
      return (
        summaryLabel.test(label) ||
        isRemark ||
        (!fits && row.values < 2) ||
        (setApart && (!fits || isWordy(row) || row.values < 2))
      );
    }
    if (fits) return isRemark && setApart && valued.includes(true) && /\s/.test(label);
    return setApart || (isRemark && this.records.flaw === undefined && /\s/.test(label));
  }

  /** A last line without a line end is whole in most files. Where the rows above prove a fixed format, it must match. */
  #checkLastLine(row: SampleRow): void {
    const others = this.#layout.examples.filter((example) => example.line < row.line);
    const decimalsOf = ({ cells }: SampleRow): number =>
      /^[-+]?\d*[.,](\d+(?:e[-+]\d+)?)$/i.exec(cells.at(-1) ?? "")?.[1]?.length ?? 0;
    const decimals = others[0] ? decimalsOf(others[0]) : 0;
    const isFixed =
      others.every((other) => decimalsOf(other) === decimals && other.cells.length === others[0]?.cells.length) &&
      others.some(({ cells }) => /\d0(?:e|$)/i.test(cells.at(-1) ?? ""));
    const lacksDigits = others.length >= 5 && isFixed && decimalsOf(row) < decimals && row.kinds.at(-1) !== "missing";
    const lacksCells =
      this.records.count < this.#layout.minCells ||
      (others.length > 0 && !this.#options.short_rows && others.every((other) => other.count > this.records.count));
    if (!lacksDigits && !lacksCells) return;
    const at = { file: this.#file, line: row.line, column: this.records.count };
    throw new Refusal({ message: "The last line is cut short.", at, hint: "If the line is whole, add its line end." }, [
      { when: "the file is still being written", set: { whole_lines: true } },
    ]);
  }

  #finish(): void {
    this.notes.push(...this.#layout.notes);
    for (const entry of [...(this.given ?? []), ...this.#layout.settings]) this.preamble.push(entry);
    if (this.#nul) this.notes.push(`The NUL bytes on line ${this.#nul.line}, below the table, are left out.`);
    if (this.#footer) {
      const { line, cells } = this.#footer;
      this.notes.push(`The footer from line ${line} on is left out: ${quoted(cells.join(" ").trim())}.`);
    }
    if (this.#total && this.#options.footer_rows === undefined) {
      this.#refuse(this.#total, `The last row, ${quoted(this.#total.label)}, may be a summary of the others.`, [
        { when: "it is one", set: { footer_rows: 1 } },
        { when: "it is a row like the others", set: { footer_rows: 0 } },
      ]);
    }
  }

  #refuseWidth(row: SampleRow): never {
    const columns = this.headings.findLastIndex((heading) => !heading.vacant) + 1;
    const isShort = row.cells.length <= this.headings.length;
    const cells = isShort ? this.records.count : row.cells.length;
    const message = `The line has ${cells} ${cells === 1 ? "cell" : "cells"}, but the table has ${columns} ${columns === 1 ? "column" : "columns"}.`;
    const remedies: Remedy[] = [];
    if (!this.#layout.header && row.line === this.#layout.firstDataLine)
      remedies.push({ when: "the line is no part of the table", set: { skip_rows: row.line } });
    // Spaces cannot mark an empty cell, so there the cells may be missing anywhere.
    if (isShort && this.#layout.separator !== spaces)
      remedies.push({ when: "the missing cells are the last ones", set: { short_rows: true } });
    if (row.leading === "text" && this.#layout.valued[this.#firstColumn]) remedies.push(...this.#skipping(row));
    const at = { file: this.#file, line: row.line, column: Math.min(cells, columns) + 1 };
    throw new Refusal({ message, at, hint: isShort ? undefined : "Look for a separator inside a value." }, remedies);
  }

  #refuseInterruption(row: SampleRow): never {
    const message = `The line ${quoted(row.cells.join(" ").trim())} is not a row of the table, but more rows follow it.`;
    this.#refuse(row, message, this.#skipping(row));
  }

  /** Skipping a header or a title would join two tables. */
  #skipping(row: SampleRow): Remedy[] {
    const start = /^[^\s\d]+/.exec(row.cells[0] ?? "")?.[0];
    const isHead = isTag(row) || (isWordy(row) && this.#layout.separator !== spaces && filledCells(row) > 2);
    if (start === undefined || isHead) return [];
    return [
      { when: `lines that start with ${quoted(start)} are remarks within one table`, set: { comments: [start] } },
    ];
  }

  #refuseNul(line: number): never {
    this.#refuse({ line }, controlByteMessage(0));
  }

  #refuse({ line }: { line: number }, message: string, remedies: readonly Remedy[] = []): never {
    throw new Refusal({ message, at: { file: this.#file, line } }, remedies);
  }
}

/** Of all in a layout that shapes how whole lines are read. Further examples only judge a line that lacks its end. */
export const layoutDigest = (layout: Layout): string => digest({ ...layout, examples: layout.examples[0] });

/** The last line above the given number of final rows. Blank ones do not count. */
function lineBeforeFooter(records: Records, footerRows: number, lastLine: number): number {
  const lastLines: number[] = [];
  let rows = 0;
  while (records.next() && records.line <= lastLine) {
    let index = 0;
    while (index < records.count && records.isEmpty(index)) index++;
    if (index < records.count) lastLines[rows++ % footerRows] = records.line;
  }
  return rows < footerRows ? 0 : (lastLines[rows % footerRows] as number) - 1;
}
