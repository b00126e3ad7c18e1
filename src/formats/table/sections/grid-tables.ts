import { UserError } from "../../../util/errors.js";
import { Rank } from "../blocks.js";
import type { GridTable } from "../format.js";
import type { Grid } from "../grid.js";
import { GridBody } from "../grid-body.js";
import { type Layout, layoutOf, placesOf } from "../layout.js";
import type { SampleRow } from "../sample.js";
import { listOfNames, refuseSeveral } from "../several-tables.js";
import type { Survey } from "../survey.js";
import { type FoundTable, type Outcome, quoted, type Review } from "../table-body.js";
import { isMarked, textOf } from "../titles.js";
import { mainSection, outweighs, type Size } from "./main-section.js";
import { nestedHeaders, nestedSections } from "./nested.js";
import { outlineOf } from "./outline.js";
import { plateSpans } from "./plate.js";
import { scanRows } from "./scan.js";
import type { Rows, Section } from "./section.js";
import { besideSettings } from "./side-settings.js";
import { isLike } from "./table-extent.js";

/** What a text offers beyond its grid. */
export interface TextAccess {
  passesOver(layout: Layout): Pick<FoundTable, "open" | "resume">;
  /** The grid in which to search for tables. */
  searched(): Grid;
}

/** Gives tables the names under which the file lists them. */
type Naming = (tables: readonly GridTable[]) => readonly GridTable[];

interface Outline extends Rows {
  readonly sections: readonly Section[];
}

/**
 * The tables of a text or sheet. Most hold one, which their first lines show and which is read at once. The whole is
 * searched for tables only if they are asked for, or if that read fails or meets signs of more.
 */
export class GridTables {
  #outline: Outline | undefined;

  constructor(
    private readonly grid: Grid,
    private readonly survey: Survey,
    private readonly text?: TextAccess,
  ) {}

  get rank(): number {
    return this.survey.best.rank;
  }

  list(): GridTable[] {
    const { sections } = this.#whole();
    const isPlain = sections.every(({ kind, title, standing }) => kind !== "plate" && !title && standing === "minor");
    const isOne = sections.length === 1 && sections[0]?.kind === "table";
    if (!isPlain && !isOne) return sections.map(asTable);
    return [{ name: sections[0]?.name ?? "Table", find: () => (isOne ? this.#only() : this.first()) }];
  }

  /** The table that the first lines show. */
  first(): FoundTable {
    return this.#tableWith(layoutOf(this.survey, this.grid.options, this.grid.file));
  }

  main(notes: readonly string[] = [], naming: Naming = (tables) => tables): FoundTable {
    const { options, file } = this.grid;
    const noted = (table: FoundTable): FoundTable => ({ ...table, notes: [...notes, ...(table.notes ?? [])] });
    if (options.shape === "plate" || options.shape === "report") return noted(this.#ofShape(options.shape, naming));
    // Whoever counts lines has chosen the table.
    if (options.skip_rows !== undefined || options.footer_rows !== undefined) return noted(this.first());
    let layout: Layout;
    try {
      layout = layoutOf(this.survey, options, file);
    } catch (error) {
      const instead = error instanceof UserError ? this.#afterFailure(undefined, naming) : undefined;
      if (!instead) throw error;
      return noted(instead);
    }
    const review = (read: Outcome | undefined): Review => {
      const { instead, notes } = read
        ? this.#afterRead(layout, read, naming)
        : { instead: this.#afterFailure(layout, naming), notes: undefined };
      return instead ? { instead: noted(instead) } : notes ? { notes } : {};
    };
    return { ...this.#tableWith(layout), notes, review };
  }

  #tableWith(layout: Layout): FoundTable {
    const passes = this.text?.passesOver(layout) ?? { open: () => new GridBody(this.grid, layout) };
    return { facts: { ...this.grid.facts, ...placesOf(layout) }, ...passes };
  }

  #only(): FoundTable {
    const [section] = this.#whole().sections as [Section];
    return this.#withNotes(section, (tables) => tables);
  }

  #sampled(): Rows {
    return { rows: this.survey.rows, omitted: new Map() };
  }

  /** Without sections if the file is too irregular to be searched. */
  #whole(): Outline {
    if (this.#outline) return this.#outline;
    const sampled = this.#sampled();
    const isNested = nestedHeaders(sampled.rows).length > 0;
    const grid = isNested ? this.grid : (this.text?.searched() ?? this.grid);
    const rows = isNested ? sampled : scanRows(grid);
    this.#outline = rows ? outlineFrom(rows, grid) : { ...sampled, sections: [] };
    return this.#outline;
  }

  #ofShape(shape: "plate" | "report", naming: Naming): FoundTable {
    const sections = this.#whole().sections.filter(({ kind }) => kind === shape);
    if (sections.length === 0)
      throw new UserError({ message: `The file holds no ${shape}.`, at: { file: this.grid.file } });
    return this.#withNotes(mainSection(sections) ?? this.#refuse(naming), naming);
  }

  #afterRead(layout: Layout, read: Outcome, naming: Naming): Review {
    const isDoubtful = read.doubtfulUpTo !== undefined;
    if (!isDoubtful && this.#isPlain(layout)) return {};
    const standsIn = (outline: Outline): Review | undefined => {
      const others = othersThan(layout, read, outline);
      return others && { notes: noteOn(naming(outline.sections.map(asTable)).filter((_, at) => others.includes(at))) };
    };
    // Without doubts in the rows, only what stands above them matters, and that is in the sample.
    const review =
      (isDoubtful ? undefined : standsIn(outlineFrom(this.#sampled(), this.grid))) ?? standsIn(this.#whole());
    return review ?? { instead: this.#withNotes(mainSection(this.#whole().sections) ?? this.#refuse(naming), naming) };
  }

  /** Whether the sample shows no sign of a plate, a report or a second table. */
  #isPlain({ header, examples }: Layout): boolean {
    const { rows, blocks, best } = this.survey;
    const [first] = examples;
    if (rows.length < 2) return true;
    const isPlateHead = [header, examples.find(({ values }) => values > 0)].some(
      (row) => row !== undefined && plateSpans(row).length > 0,
    );
    if (isPlateHead || (first?.kinds[0] === "empty" && nestedHeaders(rows).length > 0)) return false;
    if (best.rank < Rank.Table || (first && isMarked(first))) return !rows.some(({ leading }) => leading === "text");
    const top = header?.line ?? first?.line ?? 0;
    return blocks.every(
      (block) =>
        block.first.line >= top ||
        block === best ||
        block.dataRows === 0 ||
        (block.width <= 2 && block.headRows === 0 && block.rank < Rank.Table),
    );
  }

  /** Undefined if the failure stands. */
  #afterFailure(layout: Layout | undefined, naming: Naming): FoundTable | undefined {
    const beside = this.#besideSettings();
    if (beside) return beside;
    let outline: Outline;
    try {
      outline = this.#whole();
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    }
    const { sections, rows } = outline;
    if (sections.every(({ kind, standing }) => kind === "report" && standing === "minor")) return undefined;
    const main = mainSection(sections) ?? this.#refuse(naming);
    const first = layout?.examples[0];
    if (main.kind === "table" && Number.isFinite(main.lastLine)) {
      const isLoose = ({ line }: SampleRow): boolean =>
        !sections.some(({ kind, firstLine, lastLine }) => kind !== "report" && firstLine <= line && line <= lastLine);
      // Rows that were damaged must not pass for a preamble or a footer.
      const mayBeRow = first?.leading === "value" || (first !== undefined && !main.header && !isMarked(first));
      const dropsFirst = first !== undefined && mayBeRow && first.line < main.firstLine && isLoose(first);
      const last = rows[main.end - 1] as SampleRow;
      const dropsLast = rows
        .slice(main.end, main.end + 3)
        .some((row) => (row.leading === "value" ? row.values >= 2 : isLike(row, last)) && isLoose(row));
      const isSame = main.end === rows.length && main.header?.line === layout?.header?.line && sections.length === 1;
      const outgrows = !layout && main.width > (main.header?.cells.length ?? Number.POSITIVE_INFINITY);
      const isSure =
        main.standing === "major" ||
        (main.standing === "weak" && main.header !== undefined && rows.length - main.end <= main.rowCount);
      if (dropsFirst || dropsLast || isSame || outgrows || !isSure) return undefined;
    }
    return this.#withNotes(main, naming);
  }

  #besideSettings(): FoundTable | undefined {
    const beside = besideSettings(this.survey.rows, this.grid);
    const survey = beside?.grid.survey();
    if (!beside || !survey) return undefined;
    const { grid, settings } = beside;
    const layout = { ...layoutOf(survey, grid.options, grid.file), settings };
    return { facts: { ...grid.facts, ...placesOf(layout) }, open: () => new GridBody(grid, layout) };
  }

  #withNotes(main: Section, naming: Naming): FoundTable {
    const { sections, rows } = this.#whole();
    const notes = noteOn(
      naming(sections.map(asTable)).filter((_, at) => sections[at] !== main && isWorthNoting(sections[at] as Section)),
    );
    const after = rows[main.end];
    if (after && notes.length === 0)
      notes.push(`The footer from line ${after.line} on is left out: ${quoted(textOf(after))}.`);
    return { ...main.find(), notes };
  }

  #refuse(naming: Naming): never {
    const { sections } = this.#whole();
    const tables = naming(sections.map(asTable));
    const weigh = ({ name, rowCount }: Section): number => rowCount + (/^results?\b/i.test(name) ? 2 ** 32 : 0);
    const sizes = new Map(tables.map((table, at) => [table, weigh(sections[at] as Section)]));
    const likely = [...tables].sort((a, b) => (sizes.get(b) ?? 0) - (sizes.get(a) ?? 0));
    refuseSeveral(tables, this.grid.file, { likely });
  }
}

function outlineFrom(rows: Rows, grid: Grid): Outline {
  const isNested = grid.options.shape !== "report" && nestedHeaders(rows.rows).length > 0;
  return { ...rows, sections: isNested ? nestedSections(rows.rows, grid) : outlineOf(rows, grid) };
}

const asTable = ({ name, title, standing, find }: Section): GridTable => ({
  name,
  otherNames: title === undefined ? [] : [title],
  minor: standing === "minor",
  find,
});

const isWorthNoting = ({ kind, standing }: Section): boolean => kind !== "report" || standing !== "minor";

const noteOn = (others: readonly GridTable[]): string[] =>
  others.length > 0 ? [`The file also holds ${listOfNames(others)}; \`section\` chooses.`] : [];

/** The positions of the other tables, if the one that was read is a single table and the main one. */
function othersThan(layout: Layout, read: Outcome, { sections, rows }: Outline): number[] | undefined {
  const { header, headings, firstDataLine } = layout;
  const [firstLine, lastLine] = [header?.line ?? firstDataLine, read.doubtfulUpTo ?? Number.POSITIVE_INFINITY];
  const isWithin = (section: Section): boolean => section.lastLine >= firstLine && section.firstLine <= lastLine;
  const within = sections.filter(isWithin);
  const distinct = within.filter(
    ({ header, title, standing, width }, at) =>
      (at === 0 && standing !== "minor") ||
      (title !== undefined && (header || standing === "major")) ||
      (header && (standing === "major" || width > 2)),
  );
  if (
    distinct.length > 1 ||
    within.some(({ kind, standing }) => kind === "plate" || (kind === "report" && standing === "major"))
  )
    return undefined;
  // In a column of labels, settings below the table pass for rows that lack their values.
  const below = rows.slice(distinct[0]?.end ?? rows.length).filter(({ line }) => line <= (read.doubtfulUpTo ?? 0));
  if (below.some(isMarked) && below.every(({ values }) => values === 0)) return undefined;
  const width = headings.filter(({ vacant }) => !vacant).length;
  const own: Size = { kind: "table", firstLine, rowCount: read.rowCount, width, header };
  if (!sections.every((other) => isWithin(other) || outweighs(own, other, true))) return undefined;
  return sections.flatMap((other, at) => (!isWithin(other) && isWorthNoting(other) ? [at] : []));
}
