import { type Scalar, Timestamp } from "../formats/tree.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { isoTime } from "./datatypes.js";
import type { Definition } from "./definition.js";
import type { DictElement } from "./elements.js";
import { parseFloatText, shown, textOf } from "./value.js";

/** A line of a CSV file or a row of a sheet. An empty cell is `""`. */
export interface Line {
  readonly number: number;
  readonly cells: readonly Scalar[];
}

const defaultMissing = [
  ...["", "NA", "N/A", "n/a", "<NA>", "#NA", "#N/A", "#N/A N/A", "NULL", "null", "None", "NaN", "-NaN", "nan", "-nan"],
  ...["1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN"],
];
const casts = ["int", "float", "str", "bool", "date", "datetime", "time"] as const;
const castBooleans = new Map(Object.entries({ yes: true, no: false, 1: true, 0: false }));
type Cast = (typeof casts)[number];

const isEmpty = ({ cells }: Line): boolean => cells.every((cell) => cell === "");
const isNumber = (value: Scalar | undefined): boolean => typeof value === "number" || typeof value === "bigint";

/** Turns the lines of a table into rows as pandas does, with the options that CFoods hand to it. */
export class DataFrame {
  readonly #header: number | undefined;
  readonly #skips: (index: number) => boolean;
  readonly #limit: number | undefined;
  readonly #index: readonly number[];
  readonly #used: readonly number[] | undefined;
  readonly #names: readonly string[] | undefined;
  readonly #missing: ReadonlySet<string>;
  readonly #missingNumbers: readonly number[];
  readonly #booleans: ReadonlyMap<string, boolean>;
  readonly #decimal: string;
  readonly #casts: Map<string, Cast>;
  readonly #dateColumns: readonly string[];
  readonly #obligatory: readonly string[];
  readonly #existing: readonly string[];
  readonly #unique: readonly (readonly string[])[];

  constructor(definition: Definition) {
    const words = (key: string, standard: string, meaning: boolean): [string, boolean][] =>
      [...standard.split(" "), ...(definition.texts(key) ?? [])].map((word) => [word, meaning]);
    this.#names = definition.texts("names");
    const noHeader = this.#names !== undefined || definition.mapping.get("header") === null;
    this.#header = definition.counts("header")?.at(-1) ?? (noHeader ? undefined : 0);
    const skipped = definition.counts("skiprows") ?? [0];
    const isList = Array.isArray(definition.get("skiprows"));
    this.#skips = (index) => (isList ? skipped.includes(index) : index < (skipped[0] as number));
    this.#limit = definition.counts("nrows")?.[0];
    this.#index = definition.counts("index_col") ?? [];
    this.#used = definition.counts("usecols");
    const standard = (definition.flag("keep_default_na") ?? true) ? defaultMissing : [];
    const given = definition.texts("na_values") ?? [];
    this.#missingNumbers = given.flatMap((text) => parseFloatText(text) ?? []);
    const wholes = this.#missingNumbers.filter(Number.isSafeInteger).flatMap((number) => [`${number}`, `${number}.0`]);
    this.#missing = new Set([...standard, ...given, ...wholes]);
    this.#booleans = new Map([
      ...words("true_values", "True TRUE true", true),
      ...words("false_values", "False FALSE false", false),
    ]);
    this.#decimal = definition.text("decimal") ?? ".";
    const converters = definition.section("converters");
    const columns = [...(converters?.mapping.keys() ?? [])].map(textOf);
    this.#casts = new Map(columns.map((column) => [column, converters?.choice(column, casts) ?? "str"]));
    this.#dateColumns = (definition.list("parse_dates") ?? [])
      .filter((column) => typeof column !== "boolean")
      .map(textOf);
    this.#obligatory = definition.texts("obligatory_columns") ?? [];
    this.#existing = definition.texts("existing_columns") ?? [];
    this.#unique = (definition.list("unique_keys") ?? []).map((key) => [key].flat().map(textOf));
  }

  /** In a sheet `header` counts empty lines, and a row may be wider than the header. In a CSV file neither holds. */
  rows(
    all: readonly Line[],
    file: string,
    format: "sheet" | "csv",
    checkHeader?: (header: Line) => void,
  ): DictElement[] {
    const isSheet = format === "sheet";
    const lines = all.filter(
      (line, index) => !this.#skips(index) && (isSheet || line.cells.length > 1 || !isEmpty(line)),
    );
    let start = this.#header ?? -1;
    while (lines[start] && isEmpty(lines[start] as Line)) start++;
    const header = lines[start];
    if (start >= 0 && !header) throw new UserError({ message: "The table has no header row.", at: { file } });
    if (header) checkHeader?.(header);
    const data = lines.slice(start + 1, lines.findLastIndex((line) => !isEmpty(line)) + 1).slice(0, this.#limit);
    const unnamed = isSheet ? 0 : this.#unnamedColumns(data, header);

    const widest = data.reduce((width, { cells }) => Math.max(width, cells.length), 0);
    const width =
      header && !isSheet
        ? header.cells.length + unnamed
        : Math.max(widest, header?.cells.length ?? 0, this.#names?.length ?? 0);
    const long = data.find(({ cells }) => cells.slice(width).some((cell) => cell !== ""));
    if (long) {
      const message = `The line has ${long.cells.length} fields, but the header on line ${header?.number} has ${width}.`;
      throw new UserError({
        message,
        at: { file, line: long.number },
        hint: 'Check the rule\'s "sep" and "skiprows".',
      });
    }
    const positions = Array.from({ length: width }, (_, at) => at).filter((at) => this.#used?.includes(at) ?? true);
    const rowNames = positions.slice(0, unnamed);
    const named = this.#columnNames(
      positions.slice(unnamed).map((at) => at - unnamed),
      header,
    );
    const names = [...rowNames.map(() => ""), ...named];
    const absent = [...this.#existing, ...this.#obligatory, ...this.#unique.flat()].find(
      (name) => !names.includes(name),
    );
    if (absent !== undefined) {
      throw new UserError({
        message: `The table has no column "${absent}".`,
        at: { file },
        hint: didYouMean(absent, names),
      });
    }
    const columns = positions.map((position, at) => this.#column(data, position, names[at] as string, at, file));
    return this.#assemble(names, columns, this.#index.length > 0 ? this.#index : rowNames, data, file);
  }

  /**
   * R writes no heading over the names of its rows, so each line has more fields than the header. pandas goes by the
   * first line alone, and would shift all columns for one stray separator.
   */
  #unnamedColumns(data: readonly Line[], header: Line | undefined): number {
    const [named, fields] = [header?.cells.length ?? this.#names?.length, data[0]?.cells.length ?? 0];
    const isRegular =
      data.every(({ cells }) => cells.length === fields) && data.some(({ cells }) => cells.at(-1) !== "");
    return named !== undefined && fields > named && isRegular && !this.#used ? fields - named : 0;
  }

  #columnNames(positions: readonly number[], header: Line | undefined): string[] {
    const copies = new Map<string, number>();
    return positions.map((position, at) => {
      const given = this.#names?.[this.#names.length === positions.length ? at : position];
      const name =
        given ?? (header ? textOf(header.cells[position] ?? "") || `Unnamed: ${position}` : String(position));
      const copy = copies.get(name) ?? 0;
      copies.set(name, copy + 1);
      return copy > 0 ? `${name}.${copy}` : name;
    });
  }

  /** A column's cells with one type for all, where one fits. A missing value is NaN. */
  #column(data: readonly Line[], position: number, name: string, at: number, file: string): Scalar[] {
    const isMissingNumber = (cell: Scalar | undefined): boolean =>
      isNumber(cell) && this.#missingNumbers.includes(Number(cell));
    const cells = data.map(({ cells: { [position]: cell = "" } }) =>
      (typeof cell === "string" ? this.#missing.has(cell) : isMissingNumber(cell)) ? Number.NaN : cell,
    );
    const each = (read: (cell: Scalar) => Scalar | undefined): (Scalar | undefined)[] =>
      cells.map((cell) => (Number.isNaN(cell) ? cell : read(cell)));
    const cast =
      this.#casts.get(name) ??
      (this.#dateColumns.some((column) => column === name || column === String(at)) ? "datetime" : undefined);
    if (cast) {
      return each((cell) => this.#cast(cell, cast)).map((value, row) => {
        if (value !== undefined) return value;
        if (!this.#casts.has(name)) return cells[row] as Scalar;
        const message = `${shown(cells[row] as Scalar)} cannot be read as ${cast}.`;
        throw new UserError({ message, at: { file, line: data[row]?.number, column: name } });
      });
    }
    const numbers = each((cell) => this.#number(cell)).map((value) => (isMissingNumber(value) ? Number.NaN : value));
    if (!numbers.includes(undefined))
      return numbers.every((value) => typeof value === "bigint") ? numbers : numbers.map(Number);
    const booleans = each((cell) => (typeof cell === "boolean" ? cell : this.#booleans.get(textOf(cell))));
    return booleans.includes(undefined) ? cells : (booleans as Scalar[]);
  }

  #number(cell: Scalar): number | bigint | undefined {
    if (typeof cell !== "string") return isNumber(cell) ? (cell as number | bigint) : undefined;
    if (/^\s*[-+]?\d+\s*$/.test(cell)) return BigInt(cell.trim().replace("+", ""));
    return cell.includes("_") ? undefined : parseFloatText(cell.replace(this.#decimal, "."));
  }

  #cast(cell: Scalar, cast: Cast): Scalar | undefined {
    const text = textOf(cell);
    if (cast === "str") return text;
    if (cast === "bool") return this.#booleans.get(text) ?? castBooleans.get(text.toLowerCase());
    if (cast === "time") return /(?:^|[ T])(\d\d:\d\d(?::\d\d)?)/.exec(text)?.[1];
    if (cast === "date" || cast === "datetime") {
      const time = isoTime(text.trim());
      if (time === undefined) return undefined;
      return new Timestamp(
        cast === "date" ? time.slice(0, 10) : time.length === 10 ? `${time} 00:00:00` : time.replace("T", " "),
      );
    }
    const number = this.#number(cell);
    if (cast === "float") return number === undefined ? undefined : Number(number);
    return typeof number === "number" ? (Number.isInteger(number) ? BigInt(number) : undefined) : number;
  }

  #assemble(
    names: readonly string[],
    columns: readonly Scalar[][],
    indexColumns: readonly number[],
    data: readonly Line[],
    file: string,
  ): DictElement[] {
    const valueAt = (name: string, row: number): Scalar => columns[names.indexOf(name)]?.[row] ?? null;
    const kept = names
      .map((name, at) => [name, columns[at] as Scalar[]] as const)
      .filter((_, at) => !indexColumns.includes(at));
    // pandas hands out each row with one type, so integers beside floats become floats.
    const allFloat =
      this.#casts.size === 0 &&
      kept.every(([, column]) => column.every(isNumber)) &&
      kept.some(([, [first]]) => typeof first === "number");
    const seen = this.#unique.map(() => new Map<string, number>());
    const rows: DictElement[] = [];
    for (const [row, { number }] of data.entries()) {
      if (this.#obligatory.some((name) => Number.isNaN(valueAt(name, row)))) continue;
      for (const [at, key] of isEmpty(data[row] as Line) ? [] : this.#unique.entries()) {
        const text = shown(key.map((name) => valueAt(name, row)));
        const identity = JSON.stringify(key.map((name) => textOf(valueAt(name, row))));
        const earlier = seen[at]?.get(identity);
        if (earlier)
          throw new UserError({
            message: `${key.join(", ")} must be unique, but line ${earlier} has ${text} too.`,
            at: { file, line: number },
          });
        seen[at]?.set(identity, number);
      }
      const index = indexColumns.map((at) => textOf(columns[at]?.[row] ?? null));
      const value = new Map(
        kept.map(([name, column]) => [name, allFloat ? Number(column[row]) : (column[row] as Scalar)]),
      );
      rows.push({ kind: "dict", name: index.length > 0 ? index.join(", ") : String(row), value });
    }
    return rows;
  }
}
