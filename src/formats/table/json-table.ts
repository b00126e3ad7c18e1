import { wholeLinesLength } from "../../util/line-ends.js";
import type { ByteSource } from "../byte-source.js";
import { type Json, type JsonDialect, JsonParser } from "../json-parser.js";
import { type Cell, CellRecords, type CellRow } from "../records.js";
import type { GridTable, Tables } from "./format.js";
import { cellsTable, refuseEmpty } from "./grid-table.js";
import type { ReadOptions } from "./options.js";
import type { Facts, FoundTable, Heading, PreambleEntry, TableBody } from "./table-body.js";

interface JsonRow {
  readonly line: number;
  readonly value: Json;
}

/** A list inside the document's object. */
interface List {
  /** Its keys from the top, joined by points. */
  readonly path: string;
  readonly length: number;
  /** The first character of its first element. */
  readonly starts: string;
}

interface Outline {
  readonly lists: List[];
  readonly scalars: PreambleEntry[];
}

const maxOutlineEntries = 100_000;

const measurements: JsonDialect = {
  maxDepth: 100,
  maxValueLength: 16 * 2 ** 20,
  lenient: true,
  repeatedKey: "refuse",
  nan: null,
  wholeNumber(digits: string): number | bigint {
    const value = Number(digits);
    return Number.isSafeInteger(value) || digits.length > 400 ? value : BigInt(digits);
  },
};

const parserOf = (text: ByteSource): JsonParser => new JsonParser(text.file, text.chunks(), measurements);

/**
 * The table in a JSON document or in JSON Lines: a list of records, of rows or of numbers, an object that holds such
 * a list or a list per column, or one record.
 */
export function jsonTable(text: ByteSource, namedAsLines: boolean, options: ReadOptions): FoundTable {
  const probe = parserOf(text);
  const starts = probe.peek();
  if (starts === "") refuseEmpty(text.file, {});
  const outline: Outline = { lists: [], scalars: [] };
  if (starts === "{") outlineObject(probe, "", outline);
  else probe.skip();
  const isLines = probe.peek() !== "" || (namedAsLines && starts === "{");
  const tableOf = (rows: () => Iterable<JsonRow>, facts: Facts, preamble: PreambleEntry[] = []): FoundTable =>
    rowsTable(rows, facts, preamble, options, text.file);

  if (isLines) return tableOf(() => topValues(options.whole_lines ? wholeLines(text) : text), { format: "json lines" });
  if (starts === "[") return tableOf(() => elementsAt(text, ""), { format: "json" });
  const list = chosenList(outline.lists, options, probe);
  if (list) {
    const names = outline.lists.find(
      ({ path }) => list.starts === "[" && path === list.path.replace(/[^.]*$/, "columns"),
    );
    const rows = (): Iterable<JsonRow> =>
      names ? named(elementsAt(text, list.path), text, names) : elementsAt(text, list.path);
    return tableOf(rows, { format: "json", sheet: list.path }, outline.scalars);
  }
  const columns = columnLists(outline.lists);
  if (columns.length === 0) return tableOf(() => topValues(text), { format: "json" });
  const left = outline.lists.filter((other) => !columns.includes(other)).map(({ path }) => `"${path}"`);
  const notes = left.length > 0 ? [`Lists of another length are left out: ${left.join(", ")}.`] : [];
  return { ...tableOf(() => zipped(text, columns), { format: "json" }, outline.scalars), notes };
}

/** The lists of records or rows in a document's object, by their keys. Any other JSON is one table. */
export function jsonTables(text: ByteSource, namedAsLines: boolean, options: ReadOptions): Tables {
  const tableAt = (name: string, sheet: ReadOptions["sheet"]): GridTable => ({
    name,
    find: () => jsonTable(text, namedAsLines, { ...options, sheet }),
  });
  const main = (): GridTable => tableAt("Table", options.sheet);
  function list(): GridTable[] {
    const probe = parserOf(text);
    const outline: Outline = { lists: [], scalars: [] };
    if (probe.peek() === "{" && !namedAsLines) outlineObject(probe, "", outline);
    const lists = probe.peek() === "" ? outline.lists.filter(holdsRows) : [];
    return lists.length > 0 ? lists.map(({ path }) => tableAt(path, path)) : [main()];
  }
  return { list, main };
}

const holdsRows = ({ starts }: List): boolean => starts === "{" || starts === "[";

function outlineObject(parser: JsonParser, prefix: string, outline: Outline): void {
  for (const key of parser.members()) {
    const path = prefix + key;
    if (outline.lists.length + outline.scalars.length > maxOutlineEntries) {
      parser.refuse(`The object has more than ${maxOutlineEntries} keys, which is the limit.`);
    }
    if (parser.peek() === "{") outlineObject(parser, `${path}.`, outline);
    else if (parser.peek() === "[") {
      let [length, starts] = [0, ""];
      for (const _ of parser.elements()) {
        if (length++ === 0) starts = parser.peek();
        parser.skip();
      }
      outline.lists.push({ path, length, starts });
    } else outline.scalars.push({ key: path, value: parser.value()?.toString() ?? null });
  }
}

function chosenList(lists: readonly List[], { sheet }: ReadOptions, parser: JsonParser): List | undefined {
  const paths = (some: readonly List[]): string => some.map(({ path }) => `"${path}"`).join(", ");
  if (sheet !== undefined) {
    const list = lists.find(({ path }) => path === String(sheet));
    return list ?? parser.refuse(`The JSON has no list "${sheet}".`, `It has ${paths(lists) || "none"}.`);
  }
  const tables = lists.filter(holdsRows);
  if (tables.length > 1) parser.refuse(`The JSON holds several tables: ${paths(tables)}.`, "Choose one with `sheet`.");
  return tables[0] ?? (lists.length === 1 && lists[0]?.length === 0 ? lists[0] : undefined);
}

/** The longest lists, unless that is one list of words, such as the tags of a single record. */
function columnLists(lists: readonly List[]): List[] {
  const longest = lists.reduce((most, { length }) => Math.max(most, length), 0);
  const columns = lists.filter(({ length }) => length === longest);
  return columns.length === 1 && columns[0]?.starts === '"' ? [] : columns;
}

function* topValues(text: ByteSource): Generator<JsonRow> {
  const parser = parserOf(text);
  while (parser.peek() !== "") yield { line: parser.line, value: parser.value() };
}

function* wholeLineChunks(text: ByteSource): Generator<Buffer> {
  let held: Buffer[] = [];
  for (const chunk of text.chunks()) {
    const end = wholeLinesLength(chunk);
    if (end > 0) yield* [...held, chunk.subarray(0, end)];
    held = end > 0 ? [chunk.subarray(end)] : [...held, chunk];
  }
}

const wholeLines = (text: ByteSource): ByteSource => ({ file: text.file, chunks: () => wholeLineChunks(text) });

/** Stops at each list of the document, with its path. The caller reads or skips it. */
function* listsOf(parser: JsonParser, path: string | undefined): Generator<string> {
  if (parser.peek() === "[") yield path ?? "";
  else if (parser.peek() !== "{") parser.skip();
  else for (const key of parser.members()) yield* listsOf(parser, path === undefined ? key : `${path}.${key}`);
}

function* elementsAt(text: ByteSource, wanted: string): Generator<JsonRow> {
  const parser = parserOf(text);
  for (const path of listsOf(parser, undefined)) {
    if (path !== wanted) parser.skip();
    else for (const _ of parser.elements()) yield { line: parser.line, value: parser.value() };
  }
}

/** Rows under the names of a list beside them, as pandas writes a table that it splits. */
function* named(rows: Iterable<JsonRow>, text: ByteSource, names: List): Generator<JsonRow> {
  const keys = Array.from(elementsAt(text, names.path), ({ value }) => String(value));
  for (const { line, value } of rows) {
    yield {
      line,
      value: Array.isArray(value) ? new Map(value.map((cell, at) => [keys[at] ?? `c${at + 1}`, cell])) : value,
    };
  }
}

/** Rows from a list per column. These lists are held in memory. */
function* zipped(text: ByteSource, lists: readonly List[]): Generator<JsonRow> {
  const parser = parserOf(text);
  const wanted = new Set(lists.map(({ path }) => path));
  const columns: [string, Json[]][] = [];
  let line: number | undefined;
  for (const path of listsOf(parser, undefined)) {
    if (!wanted.has(path)) parser.skip();
    else {
      line ??= parser.line;
      columns.push([path, parser.value() as Json[]]);
    }
  }
  for (let at = 0; at < (lists[0]?.length ?? 0); at++) {
    yield { line: line ?? 1, value: new Map(columns.map(([path, values]) => [path, values[at] ?? null])) };
  }
}

function rowsTable(
  rows: () => Iterable<JsonRow>,
  facts: Facts,
  preamble: PreambleEntry[],
  options: ReadOptions,
  file: string,
): FoundTable {
  const [first] = rows();
  if (!Array.isArray(first?.value)) return { facts, open: () => recordsBody(rows(), preamble) };
  // A list of lists is a grid like any other, with or without a header. Its rows are counted, since they may share a line.
  function* cells(): Generator<CellRow> {
    let line = 0;
    for (const { value } of rows())
      yield { line: ++line, cells: Array.isArray(value) ? value.map(cellOf) : [cellOf(value)] };
  }
  const table = cellsTable(() => new CellRecords(cells()), facts, options, file);
  return { facts, open: () => Object.assign(table.open(), { preamble: [...preamble] }) };
}

/** Each key is a column, and so is each key of a nested object. */
function recordsBody(rows: Iterable<JsonRow>, preamble: readonly PreambleEntry[]): TableBody {
  const headings: Heading[] = [];
  const positions = new Map<string, number>();

  function place(value: Json, path: string, cells: Cell[]): void {
    if (value instanceof Map) {
      // Keys are joined by a character that they never hold, so that "a.b" and "b" inside "a" stay apart.
      for (const [key, inner] of value) place(inner, path === "" ? key : `${path}\0${key}`, cells);
      return;
    }
    let position = positions.get(path);
    if (position === undefined) {
      position = headings.push({ header: path.replaceAll("\0", ".") }) - 1;
      positions.set(path, position);
    }
    cells[position] = cellOf(value);
  }

  function* flattened(): Generator<CellRow> {
    for (const { line, value } of rows) {
      const cells: Cell[] = [];
      if (value !== null) place(value, "", cells);
      yield { line, cells };
    }
  }

  const records = new CellRecords(flattened());
  return { headings, records, next: () => records.next(), preamble, notes: [] };
}

const cellOf = (value: Json): Cell => (typeof value === "object" && value !== null ? jsonText(value) : value);

function jsonText(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(jsonText).join()}]`;
  if (!(value instanceof Map)) return typeof value === "bigint" ? String(value) : JSON.stringify(value);
  return `{${Array.from(value, ([key, inner]) => `${JSON.stringify(key)}:${jsonText(inner)}`).join()}}`;
}
