import type { ResultColumn } from "../db/database.js";
import { type Column, type ColumnHeading, columnOf } from "../plot/column.js";
import { fileColumn, mostFileLines } from "../plot/file-lines.js";
import { Frame } from "../plot/frame.js";
import { groupRows, keyOf, type RawRow } from "../plot/large/cells.js";
import { manyRows } from "../plot/large/condensed.js";
import type { SurveyedGroup } from "../plot/large/survey.js";
import {
  type Extent,
  mergeExtents,
  mergeSurveys,
  type Survey,
  type SurveyPlan,
  surveyOf,
} from "../plot/large/survey.js";
import { slice } from "../plot/reshape.js";
import { listOf, type PlotSettings } from "../plot/settings.js";
import type { RowParts } from "../processor/item-context.js";
import { placesOf } from "./plotter-data.js";

/** More than any plot can show. */
const mostGroups = 10_000;
const groupColumn = "\0group";

/** The rows that share a panel, a colour and a line. */
export interface SurveyedSeries {
  readonly key: string;
  /** Its row in the frame of keys. */
  readonly place: number;
  readonly rows: number;
  readonly extents: readonly Extent[];
}

/** What is to be drawn, by the names of its columns. */
export interface Subject extends Pick<SurveyPlan, "tests"> {
  readonly settings: PlotSettings;
  readonly values: readonly string[];
  /** The rows of each file are a series of their own. */
  readonly byFile?: boolean;
  headingOf(column: ResultColumn): ColumnHeading;
}

/** The second pass, for the rows of one series. They hold their values from `offset` on. */
export interface SeriesReducer<T> {
  readonly key: unknown;
  summarise(rows: readonly RawRow[], offset: number): T;
  merge(parts: T[]): T;
}

/** Many rows after a first pass, which has found their series and types as a frame of them all would have. */
export class SurveyedRows {
  /** Those that `slicing_dict` keeps. */
  readonly series: readonly SurveyedSeries[];
  readonly valueColumns: readonly Omit<Column, "values">[];
  readonly #parts: RowParts;
  readonly #layout: Layout;
  /** A row for each group. */
  readonly #keys: Frame;
  /** The keys of the slices that are kept. */
  readonly #slices: ReadonlySet<string>;

  static async of(parts: RowParts, subject: Subject): Promise<SurveyedRows> {
    const layout = layoutOf(parts, subject);
    const plan = { keys: layout.keys.length, values: subject.values.length, tests: subject.tests };
    const checked = (survey: Survey): Survey => {
      const mixed = survey.types.findIndex((types) => types.has("text") || types.size > 1);
      if (mixed >= 0) parts.giveUp(`"${subject.values[mixed]}" holds text`);
      if (survey.groups.size > (subject.byFile ? mostFileLines : mostGroups))
        parts.giveUp("its rows fall into too many groups");
      return survey;
    };
    const { kind, log_x, log_y, x_limits, y_limits, x } = subject.settings;
    const survey = await parts.reduce<Survey>(layout.places, {
      key: ["survey", kind, x === undefined, plan.keys, log_x, log_y, x_limits, y_limits],
      summarise: (rows) => checked(surveyOf(rows, plan)),
      merge: (surveys) => checked(mergeSurveys(surveys, plan)),
    });
    return new SurveyedRows(parts, subject, layout, survey);
  }

  private constructor(parts: RowParts, subject: Subject, layout: Layout, survey: Survey) {
    const { keys, drawn, places } = layout;
    const headingAt = (at: number): ColumnHeading =>
      subject.headingOf(parts.columns[places[at] as number] as ResultColumn);
    const groups = [...survey.groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, group]) => group);
    const columns = keys.map((_, at) =>
      columnOf(
        headingAt(at),
        groups.map((group) => group.keys[at]),
      ),
    );
    this.#parts = parts;
    this.#layout = layout;
    this.#keys = new Frame([...columns, columnOf({ name: groupColumn }, groups.keys())], groups.length);
    this.valueColumns = survey.types.map(([type = "number"], at) => ({
      ...headingAt(keys.length + at),
      type,
      levels: [],
    }));

    const kept = slice(this.#keys, subject.settings.slicing_dict ?? {});
    const groupAt = (row: number): number => kept.column(groupColumn).values[row] as number;
    const slices = new Set<string>();
    this.series = kept.groups(keys.slice(0, drawn)).map((rows): SurveyedSeries => {
      const members = Array.from(rows, (row) => groups[groupAt(row)] as SurveyedGroup);
      const [key = "", ...others] = new Set(members.map((group) => keyOf(group.keys, 0, drawn)));
      if (others.length > 0) parts.giveUp("a value that makes a group is written in several ways");
      for (const group of members) slices.add(keyOf(group.keys, drawn, keys.length));
      return {
        key,
        place: groupAt(rows[0] as number),
        rows: members.reduce((sum, group) => sum + group.rows, 0),
        extents: subject.tests.map((_, at) => mergeExtents(members.map(({ extents }) => extents[at] as Extent))),
      };
    });
    this.#slices = slices;
  }

  get rows(): number {
    return this.series.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** The series that differ only in their file, together. */
  byColour(): SurveyedSeries[][] {
    const { keys, drawn } = this.#layout;
    const ofSeries = this.#keys.take(Uint32Array.from(this.series, ({ place }) => place));
    const groups = ofSeries.groups(keys.slice(0, drawn).filter((name) => name !== fileColumn));
    return groups.map((rows) => Array.from(rows, (row) => this.series[row] as SurveyedSeries));
  }

  /** Of all series together, for one test. */
  extent(test: number): Extent {
    return mergeExtents(this.series.map(({ extents }) => extents[test] as Extent));
  }

  /** Few values are drawn by rules that need them all. */
  requireMany(values: number): void {
    if (values <= manyRows) this.#parts.giveUp(`that is quick for up to ${manyRows.toLocaleString("en")} values`);
  }

  /** The second pass. Its result is by the key of each series. */
  reduce<T>(reducer: SeriesReducer<T>): Promise<Map<string, T>> {
    const { keys, drawn, places } = this.#layout;
    const isKept = (row: RawRow): boolean => this.#slices.has(keyOf(row, drawn, keys.length));
    return this.#parts.reduce<Map<string, T>>(places, {
      key: [reducer.key, drawn, keys.length, [...this.#slices].sort()],
      summarise(rows) {
        const series = groupRows(drawn < keys.length ? rows.filter(isKept) : rows, drawn);
        return new Map([...series].map(([key, members]) => [key, reducer.summarise(members, keys.length)]));
      },
      merge(parts) {
        const bySeries = new Map<string, T[]>();
        for (const part of parts)
          for (const [key, value] of part) bySeries.set(key, [...(bySeries.get(key) ?? []), value]);
        return new Map([...bySeries].map(([key, values]) => [key, reducer.merge(values)]));
      },
    });
  }

  /** A frame of the given columns, beside the keys of the series that each of their rows belongs to. */
  frame(owners: readonly SurveyedSeries[], columns: readonly Column[]): Frame {
    const { keys, drawn } = this.#layout;
    const ofSeries = this.#keys.select(keys.slice(0, drawn)).take(Uint32Array.from(owners, ({ place }) => place));
    return new Frame([...columns, ...ofSeries.columns], owners.length).sorted();
  }
}

interface Layout {
  /** The columns that make a series, which are the first `drawn`, and then those that slice. */
  readonly keys: readonly string[];
  readonly drawn: number;
  /** Those of the keys and then of the values, in the result. */
  readonly places: readonly number[];
}

function layoutOf(parts: RowParts, { settings, values, byFile }: Subject): Layout {
  const { hue, row, col, units, slicing_dict = {} } = settings;
  const drawn = [...new Set([hue, row, col, byFile ? fileColumn : units].flatMap(listOf<string>))];
  const keys = [...drawn, ...Object.keys(slicing_dict)];
  const places = [...keys, ...values].map((name) => {
    const [place, ...others] = placesOf(parts.columns, (other) => other === name);
    return place !== undefined && others.length === 0
      ? place
      : parts.giveUp(`not exactly one column is called "${name}"`);
  });
  const twice = values.find((name, at) => keys.includes(name) || values.indexOf(name) < at);
  if (twice !== undefined) parts.giveUp(`it uses "${twice}" in two ways`);
  return { keys, drawn: drawn.length, places };
}
