import type { Database, DatabaseSettings } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import { viewProject } from "../../engine/inspect/read-only-project.js";
import type { Plan } from "../../steering/plan.js";
import { UserError } from "../../util/errors.js";
import type { ChartAnswer } from "../chart-protocol.js";
import type { ChartRequest } from "../chart-requests.js";
import { recordedOutput } from "../reader/ledger-queries.js";
import { chartInView } from "./chart-in-view.js";
import { type ExploreQuestion, explore } from "./explore.js";
import { drawInFull, type FullDrawing } from "./full-drawing.js";
import { KeptDrawings, type Progress } from "./kept-drawings.js";
import { outputSource, tableSource } from "./plot-sources.js";

export interface ChartQuestion extends ChartRequest, Omit<ExploreQuestion, "choices"> {
  /** Changes when the engine changes a table, or sees one change. */
  readonly revision: string;
  readonly isEngineWorking: boolean;
}

/** Explore shows this many rows of a large table while it reads the rest. */
const firstRows = 20_000;

/** Answers the requests for charts, in a reader's thread. */
export class Charts {
  readonly #drawings = new KeptDrawings<FullDrawing>();
  readonly #database: DatabaseSettings;
  readonly #loadPlan: () => Promise<Plan>;

  constructor(database: DatabaseSettings, loadPlan: () => Promise<Plan>) {
    this.#database = database;
    this.#loadPlan = loadPlan;
  }

  async answer(db: Database, question: ChartQuestion, signal: AbortSignal): Promise<ChartAnswer> {
    const { of, zoom, width, revision, isEngineWorking } = question;
    const { drawing, ...state } = await this.#drawings.find({
      key: JSON.stringify(of),
      // An output changes only with what it draws.
      version: "output" in of ? (await recordedOutput(db, of.output))[0] : revision,
      isEngineWorking,
      read: (progress) => this.#read(question, progress),
    });
    signal.throwIfAborted();
    return { ...state, chart: drawing && chartInView(drawing, zoom, width) };
  }

  async #read({ of, sources, plotted }: ChartQuestion, progress: Progress<FullDrawing>): Promise<FullDrawing> {
    // A streamed read has its connection to itself.
    const db = await openDatabase(this.#database, { readOnly: true });
    try {
      if ("output" in of) {
        const source = await outputSource(await viewProject(await this.#loadPlan(), db), of.output, sources);
        return await drawInFull(source, progress.count);
      }
      const { plotter, exploration } = await explore(db, { choices: of, sources, plotted });
      if (!plotter) throw new UserError(exploration.mistake ?? "No table has numbers to plot yet.");
      let rows = 0;
      const first = drawInFull(await tableSource(db, plotter, sources, firstRows), (count) => {
        rows += count;
        progress.count(count);
      });
      // The first rows may all be empty, and still the others draw.
      const preview = await first.catch(() => undefined);
      if (rows < firstRows) return await first;
      progress.preview(preview);
      return await drawInFull(await tableSource(db, plotter, sources), progress.count);
    } finally {
      await db.close();
    }
  }
}
