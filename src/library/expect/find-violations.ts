import type { ResultColumn } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import { rowIndexColumn } from "../../formats/table/columns.js";
import { numberOf, typeOf } from "../../plot/large/cells.js";
import { NewestRows } from "../../plot/large/newest-rows.js";
import type { ItemContext, RowParts } from "../../processor/item-context.js";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { selectNewest } from "../select-newest.js";
import { findSetback, type LogEnds, logEndsOf, mergeLogEnds, type Setback } from "./log-ends.js";
import { cellInWords, type Findings, mergeFindings, type Rule, Tally } from "./tally.js";

export interface Checked {
  readonly found: Findings;
  /** Set if `last` leaves out the newest row. */
  readonly setback?: Setback | undefined;
  /** Those of the SELECT. */
  readonly columns: readonly ResultColumn[];
}

/** Up to this many rows, reading them all is as quick as finding those that changed. */
const fewRows = 10_000;

/** Checks the rows of a result as they pass. */
class Check {
  /** The columns that it needs, `x` first. */
  readonly places: readonly number[];
  /** With `last`, the columns that `logEndsOf` takes, if the rows have files. */
  readonly endPlaces: readonly number[] | undefined;
  #ends: LogEnds = new Map();
  readonly #tally: Tally;
  readonly #newest: NewestRows | undefined;

  constructor(
    readonly rule: Rule,
    readonly columns: readonly ResultColumn[],
    readonly file: string | undefined,
  ) {
    const names = columns.map(({ name }) => name);
    const named = [rule.x, rule.column, file, ...(rule.key ?? [])].filter((name) => name !== undefined);
    const showsAll = rule.column === undefined || (file === undefined && !rule.key);
    this.places = [...new Set([...named, ...(showsAll ? names : [])])].map((name) => placeOf(name, names));
    this.#tally = this.newTally();
    this.#newest = rule.last === undefined ? undefined : new NewestRows(0, rule.last);
    const order = [rowIndexColumn, "id"].filter((name) => names.includes(name)).slice(0, 1);
    if (rule.last !== undefined && file !== undefined)
      this.endPlaces = [rule.x as string, file, ...order].map((name) => placeOf(name, names));
  }

  newTally(): Tally {
    const names = this.places.map((place) => (this.columns[place] as ResultColumn).name);
    return new Tally(this.rule, names, this.file);
  }

  /** Rows with the columns of `places`. */
  add(rows: SqlValue[][]): void {
    (this.#newest ?? this.#tally).add(rows);
  }

  addEnds(ends: LogEnds): void {
    this.#ends = mergeLogEnds([this.#ends, ends]);
  }

  finish(): Checked {
    for (const rows of this.#newest?.rows() ?? []) {
      const x = rows[0]?.[0] as SqlValue;
      if (typeOf(x, numberOf(x)) === "text")
        throw new UserError(
          `\`last\` needs numbers or times, but "${this.rule.x}" holds text such as ${cellInWords(x)}.`,
        );
      this.#tally.add(rows as SqlValue[][]);
    }
    const { last } = this.rule;
    const setback = last === undefined ? undefined : findSetback(this.#ends, last);
    return { found: this.#tally.found, setback, columns: this.columns };
  }
}

function placeOf(name: string, names: readonly string[]): number {
  if (names.includes(name)) return names.indexOf(name);
  const hint = didYouMean(name, names) ?? `It has ${names.join(", ")}.`;
  throw new UserError({ message: `The data has no column "${name}".`, hint });
}

/** Checks the rows of the step's SELECT. Of a large table, it reads those that changed, and those that `last` asks for. */
export async function findViolations(context: ItemContext, rule: Rule): Promise<Checked> {
  const { sql, file, mistakes } = await context.lookUp();
  // A table has no columns until it has rows, so a name is wrong only then.
  const begin = (columns: readonly ResultColumn[]): Check => {
    if (mistakes.length > 0) throw new UserError(mistakes);
    // A database cannot always tell where a column of a subquery comes from.
    return new Check(rule, columns, file ?? columns.find(({ name }) => name === "filename")?.name);
  };
  const quick = await context.inParts(sql, fewRows, (rows) => checkParts(rows, begin(rows.columns)));
  if (quick) return quick;
  let check: Check | undefined;
  const columns = await context.select(sql, (rows, found) => {
    check ??= begin(found);
    const pick = (places: readonly number[]): SqlValue[][] => rows.map((row) => places.map((at) => row[at] ?? null));
    check.add(pick(check.places));
    if (check.endPlaces) check.addEnds(logEndsOf(pick(check.endPlaces)));
  });
  return check?.finish() ?? { found: new Map(), columns };
}

async function checkParts(rows: RowParts, check: Check): Promise<Checked> {
  const { places, endPlaces, rule, columns } = check;
  if (rule.last !== undefined) {
    await selectNewest(rows, places.slice(0, 1), rule.last, places, (some) => check.add(some));
    if (endPlaces) {
      // Each row comes with its id, which the plain way does not have.
      const summarise = (some: SqlValue[][]): LogEnds => logEndsOf(some.map((row) => row.slice(0, endPlaces.length)));
      check.addEnds(await rows.reduce(endPlaces, { key: "ends", summarise, merge: mergeLogEnds }));
    }
    return check.finish();
  }
  const found = await rows.reduce<Findings>(places, {
    summarise(some) {
      const tally = check.newTally();
      tally.add(some);
      return tally.found;
    },
    merge: mergeFindings,
  });
  return { found, columns };
}
