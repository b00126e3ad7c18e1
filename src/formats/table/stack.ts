import { UserError } from "../../util/errors.js";
import { plainName } from "../column-names.js";
import type { GridTable } from "./format.js";
import { LabelledRecords } from "./record-views.js";
import { type FoundTable, type Heading, type PreambleEntry, quoted, type TableBody } from "./table-body.js";

const maxNotes = 20;

/** Tables of one shape, one below the other. The first column says which table a row is from. */
export function stacked(tables: readonly GridTable[], file: string): FoundTable {
  const parts = tables.map((table) => ({ name: table.name, table: table.find() }));
  const { facts } = (parts[0] as Part).table;
  return { facts, open: () => new StackBody(parts, file) };
}

interface Part {
  readonly name: string;
  readonly table: FoundTable;
}

class StackBody implements TableBody {
  readonly headings: Heading[] = [{ header: "section", isText: true, added: true }];
  readonly records: LabelledRecords;
  readonly preamble: PreambleEntry[] = [];
  readonly notes: string[] = [];
  #body: TableBody;
  #at = 0;
  /** How many of the current table's headings have been compared with the first's. */
  #checked = 0;
  readonly #entries = new Set<PreambleEntry>();

  constructor(
    private readonly parts: readonly Part[],
    private readonly file: string,
  ) {
    this.#body = this.#part.table.open();
    this.records = new LabelledRecords(this.#body.records, this.#part.name);
    this.#checkHeadings();
  }

  get #part(): Part {
    return this.parts[this.#at] as Part;
  }

  next(): boolean {
    const found = this.#body.next();
    if (this.#body.headings.length > this.#checked) this.#checkHeadings();
    return found;
  }

  more(): boolean | Promise<boolean> {
    const more = this.#body.more?.() ?? false;
    return more instanceof Promise ? more.then((has) => has || this.#nextTable()) : more || this.#nextTable();
  }

  #nextTable(): boolean {
    const { name, table } = this.#part;
    const lacking = this.headings.slice(this.#checked + 1).find(({ vacant }) => !vacant);
    if (lacking) this.#refuse(`it lacks ${describe(lacking)}`);
    for (const entry of this.#body.preamble) {
      // The tables share what stands at the top of the file.
      if (!this.#entries.has(entry))
        this.preamble.push(this.#at === 0 ? entry : { ...entry, key: `${name}/${entry.key}` });
      this.#entries.add(entry);
    }
    for (const note of [...(table.notes ?? []), ...this.#body.notes]) {
      if (this.notes.length < maxNotes && !this.notes.includes(note)) this.notes.push(note);
    }
    if (this.#at + 1 === this.parts.length) return false;
    this.#at++;
    this.#body = this.#part.table.open();
    this.records.inner = this.#body.records;
    this.records.label = this.#part.name;
    this.#checked = 0;
    this.#checkHeadings();
    return true;
  }

  #checkHeadings(): void {
    for (const heading of this.#body.headings.slice(this.#checked)) {
      const known = this.headings[++this.#checked];
      if (!known) {
        if (this.#at > 0 && !heading.vacant) this.#refuse(`it also has ${describe(heading)}`);
        this.headings.push(heading);
      } else if (plainName(known.header) !== plainName(heading.header) || known.unit !== heading.unit) {
        this.#refuse(`it has ${describe(heading)} in place of ${describe(known)}`);
      }
    }
  }

  #refuse(difference: string): never {
    const { name, table } = this.#part;
    throw new UserError({
      message: `The table ${quoted(name)} cannot be stacked below ${quoted(this.parts[0]?.name ?? "")}: ${difference}.`,
      at: { file: this.file, line: table.facts.headerLine ?? table.facts.firstDataLine },
      hint: "Let `section` match only tables with the same columns.",
    });
  }
}

const describe = ({ header, unit }: Heading): string =>
  header === "" ? "a column without a header" : `the column ${quoted(header)}${unit ? ` in ${unit}` : ""}`;
