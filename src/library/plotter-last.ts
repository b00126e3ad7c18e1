import type { ResultColumn } from "../db/database.js";
import { columnOf } from "../plot/column.js";
import { Frame } from "../plot/frame.js";
import { NewestRows } from "../plot/large/newest-rows.js";
import { listOf, type PlotSettings } from "../plot/settings.js";
import type { ItemContext, RowParts } from "../processor/item-context.js";
import { columnsNeeded, FrameBuilder, placesOf } from "./plotter-data.js";
import { selectNewest } from "./select-newest.js";

/** Up to this many rows, reading them all is as quick as finding the newest. */
const fewRows = 10_000;

/** The rows of a result that `last` may draw, gathered as they pass. */
class Gathering {
  /** The columns that slice or split the data, and `x`. */
  readonly deciding: readonly number[];
  /** Those, and then all that the plot needs. */
  readonly places: readonly number[];
  readonly newest: NewestRows;
  readonly #needed: readonly number[];

  constructor(
    readonly columns: readonly ResultColumn[],
    settings: PlotSettings,
    others: readonly string[],
  ) {
    const { x, last, split_by, slicing_dict = {} } = settings;
    const names = [...listOf(split_by), ...Object.keys(slicing_dict), x as string];
    // A frame with the names alone explains a misspelt one.
    const known = new Frame(
      columns.map(({ name }) => columnOf({ name }, [])),
      0,
    );
    this.deciding = names.map((name) => known.columns.indexOf(known.column(name)));
    this.#needed = placesOf(columns, columnsNeeded(settings, others));
    this.places = [...this.deciding, ...this.#needed];
    this.newest = new NewestRows(names.length - 1, last as number);
  }

  finish(context: ItemContext): Promise<Frame> {
    const builder = new FrameBuilder(this.#needed);
    const inRow = this.#needed.map((_, at) => this.deciding.length + at);
    for (const rows of this.newest.rows()) builder.add(rows, inRow);
    return builder.finish(context, this.columns);
  }
}

/** The rows of a SELECT that lie in the `last` stretch of `x`, for each value that slices or splits them. */
export async function selectLast(
  context: ItemContext,
  sql: string,
  settings: PlotSettings,
  others: readonly string[] = [],
): Promise<Frame> {
  let gathering = await context.inParts(sql, fewRows, (rows) =>
    gatherFromParts(rows, new Gathering(rows.columns, settings, others)),
  );
  if (gathering) context.note("It reads only the rows around the window that `last` asks for.");
  else {
    await context.select(sql, (rows, columns) => {
      gathering ??= new Gathering(columns, settings, others);
      const { newest, places } = gathering;
      newest.add(rows.map((row) => places.map((place) => row[place])));
    });
  }
  return gathering?.finish(context) ?? new Frame([], 0);
}

async function gatherFromParts(rows: RowParts, gathering: Gathering): Promise<Gathering> {
  const { deciding, places, newest } = gathering;
  await selectNewest(rows, deciding, newest.last, places, (some) => newest.add(some));
  return gathering;
}
