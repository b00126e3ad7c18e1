import type { Database } from "../../db/database.js";
import { type LookedUp, type LookUp, lookUp } from "../../db/look-up/look-up.js";
import { sourceFileColumn } from "../../engine/model/dependencies.js";
import type { ItemTables } from "../../executors/partials/item-tables.js";
import { readColumnShapes } from "../../executors/runner/item-reader.js";
import { UserError } from "../../util/errors.js";
import { type ExploreQuestion, explore } from "./explore.js";
import { allHops } from "./explore-columns.js";
import { rowsOfTable } from "./plot-rows.js";
import { type PlotSource, plotterSource } from "./plot-source.js";
import { traceFiles } from "./row-files.js";

/** The Plotter that Explore's choices make, which is in no steering file. */
export async function exploreSource(db: Database, question: ExploreQuestion): Promise<PlotSource> {
  const { plotter, exploration } = await explore(db, question);
  if (!plotter) throw new UserError(exploration.mistake ?? "No table has numbers to plot yet.");
  const { sources } = question;
  const schema = await db.describe();
  const { sql, lookUp: request } = plotter.declare();
  const fileColumns = Object.fromEntries(
    sources.flatMap(({ table, column, outputTables }) => [
      ...(table === undefined ? [] : [[table, column]]),
      ...outputTables.map((name) => [name, sourceFileColumn(undefined).column]),
    ]),
  );
  const references = { hops: allHops(schema), fileColumns, tables: [...schema.tables.values()] };
  const look = (wanted: LookUp): Promise<LookedUp> => lookUp(db, sql as string, wanted, references);
  const trace = await traceFiles(request as LookUp, sources, look);
  const lookedUp = await look(trace.request);
  const whole: ItemTables = { db, scoped: (sql, parameters = []) => ({ sql, parameters }), isNarrowed: () => false };
  return plotterSource({
    plotter,
    trace,
    rows: await rowsOfTable(whole, lookedUp.sql, exploration.table as string),
    reading: {
      file: undefined,
      lookUp: async () => lookedUp,
      select: (select, each) => db.stream(select, [], each),
      inParts: async () => undefined,
      columnsRead: () => readColumnShapes(db),
    },
  });
}
