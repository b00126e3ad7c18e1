import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { read } from "./read.js";

type Value = string | number | null;

const two = (value: number) => String(value).padStart(2, "0");
const orMissing = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 8 });
const kinds = {
  whole: fc.integer({ min: -99_999, max: 99_999 }),
  decimal: fc.integer({ min: -1e7, max: 1e7 }).map((value) => value / 100),
  double: fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((value) => value + 0),
  text: fc.stringMatching(/^[A-Z][a-zäé][a-z]([a-z0-9 ,;"\n]| µA| °C| €x){0,8}x$/),
  identifier: fc.stringMatching(/^0\d{1,20}$/),
  datetime: fc
    .date({ min: new Date("1970-01-01"), max: new Date("2099-01-01"), noInvalidDate: true })
    .map((date) => date.toISOString().slice(0, 19)),
};
type Kind = keyof typeof kinds;

const tables = fc
  .tuple(fc.array(fc.constantFrom(...(Object.keys(kinds) as Kind[])), { minLength: 1, maxLength: 6 }), fc.nat())
  .chain(([others, place]) => {
    // One column of numbers is always filled, as a time or a counter is.
    const at = place % (others.length + 1);
    const cells = others.map((kind) => orMissing<Value>(kinds[kind])).toSpliced(at, 0, kinds.whole);
    const rows = fc.array(fc.tuple(...cells), { minLength: 2, maxLength: 80, size: "medium" });
    return fc.record({ columns: fc.constant(others.toSpliced(at, 0, "whole")), rows });
  });

const dialects = fc.record({
  separator: fc.constantFrom(",", ";", "\t", "|", "  ", ", "),
  decimal: fc.constantFrom(".", ","),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  encoding: fc.constantFrom("utf-8", "utf-8 marked", "utf-16", "utf-16 marked", "utf-16be", "windows-1252"),
  dates: fc.constantFrom("iso", "spaced", "german"),
  missing: fc.constantFrom("", "NaN", "n/a"),
  preamble: fc.constantFrom("none", "comments", "pairs", "title"),
  header: fc.constantFrom("names", "names", "units", "none"),
  quoteAll: fc.boolean(),
  trailing: fc.boolean(),
  blanks: fc.boolean(),
  footer: fc.boolean(),
  lastLineEnd: fc.boolean(),
  gzip: fc.boolean(),
});
type Dialect = typeof dialects extends fc.Arbitrary<infer T> ? T : never;

function spell(value: Value, kind: Kind, dialect: Dialect) {
  if (value === null) return kind === "text" || kind === "identifier" ? "" : dialect.missing;
  if (typeof value === "number") {
    // In exponent form no double looks like 1,234, which would rightly be refused.
    return (kind === "double" ? value.toExponential() : String(value)).replace(".", dialect.decimal);
  }
  if (kind !== "datetime" || dialect.dates === "iso") return value;
  const date = new Date(`${value}Z`);
  const german = `${two(date.getUTCDate())}.${two(date.getUTCMonth() + 1)}.${date.getUTCFullYear()}`;
  return `${dialect.dates === "german" ? german : value.slice(0, 10)} ${value.slice(11)}`;
}

function write(columns: Kind[], rows: Value[][], dialect: Dialect) {
  const { separator } = dialect;
  const mark = separator.trim() || separator[0] || "";
  const quote = (cell: string) => {
    const needed = /["\n]/.test(cell) || cell.includes(mark) || (mark === " " && cell === "");
    return dialect.quoteAll || needed ? `"${cell.replaceAll('"', '""')}"` : cell;
  };
  const line = (cells: string[]) => cells.map(quote).join(separator) + (dialect.trailing ? separator : "");
  const preambles = {
    none: [],
    comments: ["# Exported 2025-03-04", "# gain: 5, offset: 0"],
    pairs: [`Operator${mark}Ann`, `Gain${mark}5`, `Site${mark}Ulm`, ""],
    title: ["The cooling curve of the first sample in run B", ""],
  };
  const lines = [...preambles[dialect.header === "none" && dialect.preamble === "pairs" ? "none" : dialect.preamble]];
  if (dialect.header !== "none") lines.push(line(columns.map((kind, at) => `${kind} ${at}`)));
  if (dialect.header === "units") lines.push(line(columns.map(() => "[mV]")));
  for (const [at, row] of rows.entries()) {
    lines.push(line(row.map((value, column) => spell(value, columns[column] as Kind, dialect))));
    if (dialect.blanks && at % 7 === 1) lines.push("");
  }
  if (dialect.footer) lines.push("", "Finished");
  return encode(lines.join(dialect.lineEnd) + (dialect.lastLineEnd ? dialect.lineEnd : ""), dialect);
}

function encode(text: string, { encoding, gzip }: Dialect) {
  const marked = encoding.endsWith("marked") ? `\ufeff${text}` : text;
  let bytes = Buffer.from(marked, encoding.startsWith("utf-16") ? "utf16le" : "utf8");
  if (encoding === "utf-16be") bytes.swap16();
  if (encoding === "windows-1252") bytes = Buffer.from(text.replaceAll("€", "\x80"), "latin1");
  return gzip ? gzipSync(bytes) : bytes;
}

test("random tables in random dialects are read back, or refused with the option that settles them", () => {
  const numRuns = Number(process.env.MAFW_TEST_RUNS ?? 1000);
  let refused = 0;
  fc.assert(
    fc.property(tables, dialects, ({ columns, rows }, dialect) => {
      const bytes = write(columns, rows, dialect);
      let found: ReturnType<typeof read>;
      try {
        found = read(bytes);
      } catch (error) {
        expect(String(error)).toMatch(/^UserError: .*`(encoding|separator)/);
        refused++;
        const separator = dialect.separator.trim() || dialect.separator[0];
        found = read(bytes, { separator, encoding: dialect.encoding === "windows-1252" ? "cp1252" : undefined });
      }
      const hasHeader = dialect.header !== "none";
      // Without a header, nothing tells empty columns at the end from trailing separators.
      const width = hasHeader ? columns.length : found.names.length;
      expect(found.names).toEqual(
        columns.slice(0, width).map((kind, at) => (hasHeader ? `${kind}_${at}` : `c${at + 1}`)),
      );
      expect(found.rows.map((row) => columns.map((_, at) => row[at] ?? null))).toEqual(rows);
    }),
    { seed: 6, numRuns },
  );
  expect(refused).toBeLessThan(numRuns / 50);
});
