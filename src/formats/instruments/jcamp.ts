import { evenlySpaced, linear } from "../axes.js";
import type { Cell, CellRow } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { Heading } from "../table/table-body.js";
import { type Block, blocksOf, type DataRecord } from "./jcamp-blocks.js";
import { ordinates, withoutComment } from "./jcamp-numbers.js";
import { cellOf, Lines, numberOf, refuse, requiredNumber } from "./lines.js";

type Content = Pick<RowTable, "columns"> & { rows(): Generator<CellRow> };

/** No spectrum is this long, and a few packed bytes can claim any length. */
const maxPoints = 2 ** 24;

/** A JCAMP-DX file holds a block for each spectrum, with its settings and its data as labelled records. */
export function open(file: DataFile): Tables | undefined {
  const lines = new Lines(file);
  const blocks = blocksOf(lines).filter(({ data }) => data.length > 0);
  if (blocks.length === 0) return undefined;
  const found = blocks.flatMap((block) => tablesOf(block, lines));
  const tables = found.map(({ table }) => table);
  // A spectrum may come with a list of its peaks.
  const spectra = found.filter(({ isPeaks }) => !isPeaks);
  const candidates = spectra.length > 0 ? spectra : found;
  return { list: () => tables, main: () => (candidates.length === 1 ? candidates[0]?.table : undefined) };
}

const listNames: Readonly<Record<string, string>> = { PEAKTABLE: "peaks", PEAKASSIGNMENTS: "assignments" };

function tablesOf(block: Block, lines: Lines): { table: RowTable; isPeaks: boolean }[] {
  const { title, preamble, data } = block;
  const contents = data.map((record) => contentOf(record, block, lines));
  const whole = data.length > 1 && data.every(({ page }) => page) ? joinedPages(data, contents) : undefined;
  if (whole) return [{ table: { name: title, preamble, ...whole }, isPeaks: false }];
  return data.map(({ label, page }, at) => {
    const part = listNames[label] ?? (data.length > 1 ? page : undefined);
    const table = { name: part ? `${title}: ${part}` : title, preamble, ...(contents[at] as Content) };
    return { table, isPeaks: label in listNames };
  });
}

/** What the block says of a variable such as X: in records of its own, or in its place in the lists of an NTUPLES. */
function variable({ settings }: DataRecord, symbol: string, place: number) {
  const listed = (label: string): string[] =>
    settings
      .get(label)
      ?.split(",")
      .map((item) => item.trim()) ?? [];
  const at = listed("SYMBOL").indexOf(symbol);
  const get = (list: string, own: string): string | undefined =>
    (at < 0 ? settings.get(own) : listed(list)[at]) || undefined;
  const unit = get("UNITS", `${symbol}UNITS`);
  const factor = get("FACTOR", `${symbol}FACTOR`);
  const heading: Heading = {
    header: at < 0 ? (place < 2 ? "" : (extraColumns[symbol] ?? symbol)) : (listed("VARNAME")[at] ?? symbol),
    label: settings.get(`${symbol}LABEL`),
    unit: unit && (unitSymbols[unit.toUpperCase()] ?? unit),
  };
  const scale = linear(0, factor === undefined ? 1 : requiredNumber(`the factor of ${symbol}`, factor));
  return {
    heading,
    scale,
    first: get("FIRST", `FIRST${symbol}`),
    last: get("LAST", `LAST${symbol}`),
    count: get("VARDIM", "NPOINTS"),
  };
}

const extraColumns: Readonly<Record<string, string>> = { W: "Width", M: "Multiplicity", A: "Assignment" };
const unitSymbols: Readonly<Record<string, string>> = {
  "1/CM": "1/cm",
  NANOMETERS: "nm",
  MICROMETERS: "µm",
  SECONDS: "s",
  HZ: "Hz",
  PPM: "ppm",
  "M/Z": "m/z",
};

function contentOf(record: DataRecord, block: Block, lines: Lines): Content {
  const [, x, y] = /^\((\w+)\+\+\((\w+)\.\.\w+\)\)?/.exec(record.form) ?? [];
  return x && y ? evenSpectrum(record, x, y, lines) : points(record, block, lines);
}

function evenSpectrum(record: DataRecord, xSymbol: string, ySymbol: string, lines: Lines): Content {
  const [x, y] = [variable(record, xSymbol, 0), variable(record, ySymbol, 1)];
  const start = record.first - 1;
  function* rows(): Generator<CellRow> {
    const count = requiredNumber("##NPOINTS", record.settings.get("NPOINTS") ?? x.count, start);
    if (count > maxPoints) refuse(`The spectrum has ${count} points, and the limit is ${maxPoints}.`, start);
    const axis = evenlySpaced(
      requiredNumber("##FIRSTX", x.first, start),
      requiredNumber("##LASTX", x.last, start),
      count,
    );
    // Some programs write uneven points in this form, one to a line.
    const hasEveryX = record.last - start === count;
    let index = 0;
    for (const point of ordinates(lines.within(record))) {
      if (index >= count) refuse(`The spectrum has more than the ${count} points that it declares.`, point.line);
      const position = hasEveryX ? x.scale(requiredNumber("x", point.x, point.line)) : axis(index);
      index++;
      yield { line: point.line, cells: [position, Number.isNaN(point.y) ? null : y.scale(point.y)] };
    }
    if (index < count) refuse(`The spectrum ends after ${index} of its ${count} points.`, record.last);
  }
  return { columns: [x.heading, y.heading], rows };
}

/** Points that each give all their values, as in `(XY..XY)`, or in brackets as the peaks of `(XYMA)` do. */
function points(record: DataRecord, block: Block, lines: Lines): Content {
  const symbols = [...(/^\(([A-Z]+)/.exec(record.form)?.[1] ?? "XY")];
  const variables = symbols.map((symbol, at) => variable(record, symbol, at));
  const pointAt = (line: number, words: readonly string[]): CellRow => ({
    line,
    cells: variables.map(({ scale }, at): Cell => {
      const cell = cellOf(words[at]);
      return typeof cell === "number" ? scale(cell) : cell;
    }),
  });

  function* listed(): Generator<CellRow> {
    for (const { line, text } of lines.within(record)) {
      const words = withoutComment(text)
        .split(/[\s,;]+/)
        .filter(Boolean);
      if (words.length % symbols.length !== 0) refuse(`The line does not hold whole points of ${record.form}.`, line);
      for (let at = 0; at < words.length; at += symbols.length)
        yield pointAt(line, words.slice(at, at + symbols.length));
    }
  }

  function* bracketed(): Generator<CellRow> {
    let rest = "";
    for (const { line, text } of lines.within(record)) {
      rest += withoutComment(text);
      if (rest.length > 10_000) refuse("A bracket is never closed.", line);
      for (let peak = bracketedPeak.exec(rest); peak; peak = bracketedPeak.exec(rest)) {
        rest = rest.slice(peak[0].length);
        yield pointAt(
          line,
          Object.assign((peak[1] as string).split(","), peak[2] === undefined ? {} : { [symbols.length - 1]: peak[2] }),
        );
      }
    }
    if (rest.trim() !== "") refuse("The list of peaks ends in one that is not whole.", record.last);
  }

  function* rows(): Generator<CellRow> {
    let count = 0;
    for (const point of record.label === "PEAKASSIGNMENTS" ? bracketed() : listed()) {
      count++;
      yield point;
    }
    const declared = numberOf(record.settings.get("NPOINTS"));
    if (!block.isClosed && count !== declared)
      refuse(`The file is cut short: it ends after ${count} points, without ##END.`, record.last);
    // Decimal commas split each value in two.
    if (count > declared * 1.5) refuse(`The list has ${count} points, but ##NPOINTS is ${declared}.`, record.first - 1);
  }
  return { columns: variables.map(({ heading }) => heading), rows };
}

const bracketedPeak = /^\s*\(([^<)]*)(?:<([^>]*)>\s*)?\)/;

/** The pages of an NTUPLES are one table: side by side if each has a quantity of its own, else one below the other. */
function joinedPages(pages: readonly DataRecord[], contents: readonly Content[]): Content | undefined {
  const [first, ...others] = contents as [Content, ...Content[]];
  const forms = new Set(pages.map(({ form }) => form));
  if (forms.size === 1) {
    const [symbol = ""] = pages[0]?.page?.split("=") ?? [];
    const { heading } = variable(pages[0] as DataRecord, symbol.trim(), 2);
    function* stacked(): Generator<CellRow> {
      for (const [at, content] of contents.entries()) {
        const page = cellOf(pages[at]?.page?.split("=").at(-1));
        for (const { line, cells } of content.rows()) yield { line, cells: [page, ...cells] };
      }
    }
    return { columns: [heading, ...first.columns], rows: stacked };
  }
  const axes = new Set([...forms].map((form) => /^\(\w+\+\+/.exec(form)?.[0]));
  if (forms.size < pages.length || pages.length > 16 || axes.size > 1 || axes.has(undefined)) return undefined;
  function* sideBySide(): Generator<CellRow> {
    const beside = others.map((content) => content.rows());
    for (const { line, cells } of first.rows())
      yield { line, cells: [...cells, ...beside.map((rows) => rows.next().value?.cells[1])] };
    if (beside.some((rows) => !rows.next().done)) refuse("The pages of the spectrum differ in length.");
  }
  return { columns: [...first.columns, ...others.flatMap(({ columns }) => columns.slice(1))], rows: sideBySide };
}
