// The sheets of a workbook as one table, for `sheet = "*"`.

import { plainName } from "../column-names.js";
import type { Records } from "../records.js";
import { splitUnit } from "../units.js";
import { RecordView } from "./record-views.js";
import type { FoundTable, Heading, PreambleEntry, TableBody } from "./table-body.js";

/** No sheet can have this name. */
export const allSheets = "*";

export interface SheetTable {
  readonly name: string;
  readonly table: FoundTable;
}

const rowsToPeek = 5;

/** Whether a sheet holds the same kind of rows as the main one, and no settings, events or summary. */
export function isLike(main: FoundTable, other: FoundTable): boolean {
  const body = other.open();
  const [ours, theirs] = [main.open().headings, body.headings].map((headings) =>
    headings.flatMap(({ header, vacant }) => (vacant ? [] : plainName(header))),
  ) as [string[], string[]];
  if (ours.join() === theirs.join() || theirs.filter((name) => name && ours.includes(name)).length >= 2) return true;
  // Loggers of different quantities share only their clock.
  if (![ours, theirs].every((names) => /date|time/.test(names.find(Boolean) ?? ""))) return false;
  const named = body.headings.flatMap(({ header }, at) => (plainName(header) ? at : [])).slice(1);
  for (let row = 0; row < rowsToPeek && body.next(); row++)
    if (named.some((at) => at < body.records.count && !Number.isNaN(body.records.number(at)))) return true;
  return false;
}

/** Columns are matched by name and unit, and those without a name by their place. */
export const joinedSheets = (sheets: readonly [SheetTable, ...SheetTable[]], notes: readonly string[]): FoundTable => ({
  facts: sheets[0].table.facts,
  notes,
  open: () => new JoinedBody(sheets),
});

class JoinedBody implements TableBody {
  readonly headings: Heading[] = [{ header: "section", isText: true, added: true }];
  readonly records: PlacedRecords;
  readonly preamble: PreambleEntry[] = [];
  readonly notes: string[] = [];
  readonly #keys = ["section"];
  #body: TableBody;
  #at = 0;
  /** How many of the current sheet's columns have their place. */
  #placed = 0;

  constructor(private readonly sheets: readonly [SheetTable, ...SheetTable[]]) {
    this.#body = sheets[0].table.open();
    this.records = new PlacedRecords(this.#body.records, sheets[0].name);
    this.#place();
  }

  next(): boolean {
    const found = this.#body.next();
    if (this.#body.headings.length > this.#placed) this.#place();
    return found;
  }

  more(): boolean {
    const done = this.sheets[this.#at];
    if (!done) return false;
    for (const { key, value } of this.#body.preamble) this.preamble.push({ key: `${done.name}/${key}`, value });
    for (const note of this.#body.notes) this.notes.push(`Sheet "${done.name}": ${note}`);
    const next = this.sheets[++this.#at];
    if (!next) return false;
    this.#body = next.table.open();
    this.records.turnTo(this.#body.records, next.name);
    this.#placed = 0;
    this.#place();
    return true;
  }

  #place(): void {
    const { sources } = this.records;
    for (const heading of this.#body.headings.slice(this.#placed)) {
      const unit = heading.unit ?? splitUnit(heading.header).unit;
      const key = JSON.stringify([plainName(heading.header) || this.#placed, unit]);
      // A sheet may have a name twice.
      let at = this.#keys.findIndex((known, index) => known === key && sources[index] === undefined);
      if (at < 0) {
        at = this.#keys.push(key) - 1;
        this.headings.push(heading);
      }
      sources[at] = this.#placed++;
    }
  }
}

/** A sheet's records behind its name, with each cell at the place of its column. */
class PlacedRecords extends RecordView {
  /** For each column, which of the sheet's cells it takes. */
  sources: (number | undefined)[] = [undefined];

  constructor(
    inner: Records,
    private label: string,
  ) {
    super(inner);
  }

  turnTo(inner: Records, label: string): void {
    [this.inner, this.label, this.sources] = [inner, label, [undefined]];
  }

  get count(): number {
    return this.sources.length;
  }

  isEmpty(index: number): boolean {
    const source = this.sources[index];
    return source === undefined ? index > 0 : this.inner.isEmpty(source);
  }

  text(index: number): string {
    const source = this.sources[index];
    if (source === undefined) return index === 0 ? this.label : "";
    return this.inner.text(source);
  }

  number(index: number): number {
    const source = this.sources[index];
    return source === undefined ? Number.NaN : this.inner.number(source);
  }
}
