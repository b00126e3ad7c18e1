import type { SqlValue } from "../../db/table.js";
import { parseTime } from "../../plot/time.js";

/** What the rows must satisfy. Without `column`, every row is a violation. */
export interface Rule {
  readonly column: string | undefined;
  readonly min: number | undefined;
  readonly max: number | undefined;
  readonly x: string | undefined;
  readonly last: number | undefined;
  readonly key: readonly string[] | undefined;
}

/** What is wrong with a row: its value is too low, too high or no number, or the row should not exist. */
export type Fault = "low" | "high" | "text" | "row";

/** The rows with one kind of fault, and the one that stands for them. */
export interface Faults {
  count: number;
  /** The lowest of the low values, the highest of the high ones; else the first in the alphabet. */
  value: number | string;
  /** Its `x`. */
  at: SqlValue;
}

/** The rows of one violation. */
export interface Finding {
  readonly file: string | undefined;
  readonly key: string;
  readonly faults: Partial<Record<Fault, Faults>>;
}

/** By file and key. It comes out the same however the rows are split and ordered. */
export type Findings = Map<string, Finding>;

const longestText = 200;

/** As a key names it. That must stay as it is, or a standing violation would count as a new one. */
function cellInKey(cell: SqlValue | undefined): string {
  if (cell instanceof Uint8Array) return `(${cell.length} bytes)`;
  if (typeof cell !== "string" || isTime(cell)) return String(cell ?? "null");
  return `"${cell.length > longestText ? `${cell.slice(0, longestText)}...` : cell}"`;
}

/** As a person writes it: `1e-5`, `2026-03-02 09:00:20`. No digit is lost. */
export function cellInWords(cell: SqlValue | undefined): string {
  if (typeof cell === "string" && isTime(cell)) return cell.replace("T", " ");
  if (typeof cell !== "number") return cellInKey(cell);
  const hasManyZeros = cell !== 0 && (Math.abs(cell) < 1e-3 || cell % 1e6 === 0);
  return hasManyZeros ? cell.toExponential().replace("+", "") : String(cell);
}

const isTime = (text: string): boolean => !Number.isNaN(parseTime(text));

/** Counts the faults in rows whose columns have these names. */
export class Tally {
  readonly found: Findings = new Map();
  readonly #rule: Rule;
  readonly #names: readonly string[];
  readonly #value: number;
  readonly #x: number;
  readonly #file: number;
  readonly #keys: readonly number[] | undefined;

  constructor(rule: Rule, names: readonly string[], fileColumn: string | undefined) {
    const placeOf = (name: string | undefined): number => (name === undefined ? -1 : names.indexOf(name));
    this.#rule = rule;
    this.#names = names;
    this.#value = placeOf(rule.column);
    this.#x = placeOf(rule.x);
    this.#file = placeOf(fileColumn);
    this.#keys = rule.key?.map(placeOf) ?? (fileColumn === undefined ? undefined : []);
  }

  add(rows: readonly (readonly SqlValue[])[]): void {
    const { column, min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = this.#rule;
    for (const row of rows) {
      if (column === undefined) {
        const others = [...this.#names.keys()].filter(
          (at) => this.#file < 0 || (at !== this.#file && (row[at] === null || row[at] !== row[this.#file])),
        );
        this.#count(row, "row", this.#listCells(row, others, cellInWords));
        continue;
      }
      const cell = row[this.#value] ?? "";
      if (typeof cell === "string" && cell.trim() === "") continue;
      const value = cell instanceof Uint8Array ? Number.NaN : Number(cell);
      if (Number.isNaN(value)) this.#count(row, "text", cellInWords(cell));
      else if (value < min) this.#count(row, "low", value);
      else if (value > max) this.#count(row, "high", value);
    }
  }

  #count(row: readonly SqlValue[], fault: Fault, value: number | string): void {
    const name = row[this.#file];
    const file = typeof name === "string" ? name : undefined;
    const key = this.#listCells(row, this.#keys ?? this.#namingPlaces(row), cellInKey);
    addFinding(this.found, { file, key, faults: { [fault]: { count: 1, value, at: row[this.#x] ?? null } } });
  }

  /** Numbers and times change as a log grows, while other text names what the row is about. */
  #namingPlaces(row: readonly SqlValue[]): number[] {
    return [...this.#names.keys()].filter((at) => {
      const cell = row[at];
      return at !== this.#value && typeof cell === "string" && !isTime(cell);
    });
  }

  #listCells(row: readonly SqlValue[], places: readonly number[], textOf: typeof cellInWords): string {
    return places.map((at) => `${this.#names[at]} = ${textOf(row[at])}`).join(", ");
  }
}

export function mergeFindings(parts: readonly Findings[]): Findings {
  const merged: Findings = new Map();
  for (const part of parts) for (const finding of part.values()) addFinding(merged, finding);
  return merged;
}

function addFinding(found: Findings, { file, key, faults }: Finding): void {
  const id = `${file ?? ""}\0${key}`;
  const known = found.get(id) ?? { file, key, faults: {} };
  found.set(id, known);
  for (const [fault, added] of Object.entries(faults) as [Fault, Faults][]) {
    const before = known.faults[fault];
    const worst = before && !isWorse(fault, added, before) ? before : added;
    known.faults[fault] = { ...worst, count: added.count + (before?.count ?? 0) };
  }
}

/** Of equal values, the one with the first `x`. */
function isWorse(fault: Fault, one: Faults, other: Faults): boolean {
  if (one.value !== other.value) return fault === "high" ? one.value > other.value : one.value < other.value;
  if (one.at === null || other.at === null) return other.at === null;
  return typeof one.at === typeof other.at ? one.at < other.at : typeof one.at < typeof other.at;
}
