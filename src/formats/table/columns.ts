import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { columnNames, plainName } from "../column-names.js";
import { Form } from "../numbers.js";
import { splitUnit } from "../units.js";
import { Column, type TableColumn } from "./column.js";
import type { ColumnSetting, ReadOptions } from "./options.js";
import { settleReading } from "./reading.js";
import { counted, type Facts, type Heading } from "./table-body.js";
import { Timestamp, timestampColumn } from "./timestamp.js";

export const rowIndexColumn = "row_index";

/** SQLite stops at 2,000, and a table has a few columns of its own. */
const maxColumns = 1990;
const maxColumnNotes = 5;

/** The columns of one file, named and set up by the options. */
export class Columns {
  shown: Column[] = [];
  /** Those that are left out unless they turn out to hold something. */
  vacant: Column[] = [];
  /** It stands before the file's own columns. */
  timestamp: Timestamp | undefined;
  names: readonly string[] = [rowIndexColumn];
  #revived = false;
  readonly #settings: ReadonlyMap<string, ColumnSetting>;

  constructor(
    private readonly options: ReadOptions,
    private readonly taken: readonly string[],
    private readonly file: string,
  ) {
    const settings = Object.entries(options.types ?? {});
    this.#settings = new Map(
      settings.map(([name, given]) => [plainName(name), typeof given === "string" ? { type: given } : given]),
    );
  }

  get all(): Column[] {
    return [...this.shown, ...this.vacant].sort((a, b) => a.index - b.index);
  }

  get known(): number {
    return this.shown.length + this.vacant.length;
  }

  get misread(): boolean {
    return this.#revived || this.shown.some((column) => column.misread);
  }

  /** Adds a column for each heading that has none yet. */
  follow(found: readonly Heading[]): void {
    if (found.length <= this.known) return;
    const used = found.filter((heading) => !heading.vacant).length;
    if (used > maxColumns) {
      const message = `The table has ${used} columns, and the limit is ${maxColumns}.`;
      throw new UserError({ message, at: { file: this.file }, hint: "Check `separator`, or store a row per value." });
    }
    const added = found.filter((heading) => heading.added);
    const own = this.#renamed(found.slice(added.length), used - added.length);
    const namesOf = (some: readonly Heading[], taken: readonly string[]): string[] =>
      columnNames(
        some.map(({ header }) => header),
        taken,
      );
    const taken = this.timestamp ? [...this.taken, this.timestamp.name] : this.taken;
    const first = namesOf(added, taken);
    const [headings, names] = [
      [...added, ...own],
      [...first, ...namesOf(own, [...taken, ...first])],
    ];
    for (let index = this.known; index < headings.length; index++) {
      const [name, heading] = [names[index] as string, headings[index] as Heading];
      const column = new Column(name, index, heading, this.#settings.get(name) ?? {}, this.options, this.file);
      (heading.vacant ? this.vacant : this.shown).push(column);
    }
    if (this.options.timestamp && !this.timestamp) {
      const [name] = columnNames([timestampColumn], [...taken, ...names]);
      this.timestamp = new Timestamp(name as string, this.options, this.file);
    }
    this.#listNames();
  }

  settle(facts: Facts): void {
    const revived = this.vacant.filter((column) => column.tally.counts.some((count) => count > 0));
    if (revived.length > 0) {
      this.#revived = true;
      this.shown = [...this.shown, ...revived].sort((a, b) => a.index - b.index);
      this.vacant = this.vacant.filter((column) => !revived.includes(column));
      this.#listNames();
    }
    const table = { file: this.file, options: this.options, facts, columns: this.shown };
    for (const column of this.shown) column.takeUnitFromCells();
    for (const column of this.shown) column.settle(settleReading(column, table));
    this.timestamp?.check(this.shown.map(({ name }) => name));
  }

  describe(): TableColumn[] {
    return this.#inOrder().map((column) => column.describe());
  }

  decimal(): "." | "," | undefined {
    const numbers = this.shown.filter((column) => column.describe().type === "real");
    const some = (form: Form): boolean => numbers.some(({ tally }) => tally.first(form));
    return (
      this.options.decimal ?? (some(Form.Comma) ? "," : some(Form.Point) || some(Form.PointOrGroup) ? "." : undefined)
    );
  }

  notes(): string[] {
    const notes = this.shown.flatMap((column) => column.note() ?? []);
    const more = notes.splice(maxColumnNotes).length;
    if (more > 0) notes.push(`There are such notes on ${counted(more, "more column")}.`);
    for (const name of this.#settings.keys()) {
      if (this.names.includes(name)) continue;
      notes.push(
        `\`types\` names "${name}", but the file has no such column. ${didYouMean(name, this.names) ?? ""}`.trim(),
      );
    }
    return notes;
  }

  #inOrder(): (Column | Timestamp)[] {
    return this.timestamp ? [this.timestamp, ...this.shown] : this.shown;
  }

  #listNames(): void {
    this.names = [rowIndexColumn, ...this.#inOrder().map(({ name }) => name)];
    this.timestamp?.follow(this.shown);
  }

  /** The headings under the names that `columns` gives. Their units stay. */
  #renamed(headings: readonly Heading[], used: number): readonly Heading[] {
    const { columns } = this.options;
    if (!columns) return headings;
    // The names are for the columns in use, or else for the first so many, empty ones included.
    const byPosition = columns.length !== used;
    if (
      byPosition &&
      (columns.length > headings.length || headings.slice(columns.length).some(({ vacant }) => !vacant))
    ) {
      const message = `\`columns\` has ${columns.length} ${columns.length === 1 ? "name" : "names"}, but the table has ${used} ${used === 1 ? "column" : "columns"}.`;
      throw new UserError({ message, at: { file: this.file } });
    }
    let next = 0;
    return headings.map((heading) => {
      const header = byPosition || !heading.vacant ? columns[next++] : undefined;
      return header === undefined ? heading : { header, unit: heading.unit ?? splitUnit(heading.header).unit };
    });
  }
}
