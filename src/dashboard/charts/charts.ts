import type { Database } from "../../db/database.js";
import type { Plan } from "../../steering/plan.js";
import type { Chart, ChartAnswer } from "../chart-protocol.js";
import type { ChartRequest } from "../chart-requests.js";
import { recordedOutput } from "../reader/ledger-queries.js";
import { chartInView } from "./chart-in-view.js";
import { type ChartSetup, type ChartSubject, withSource } from "./chart-source.js";
import type { FullChart } from "./full-chart.js";
import { isAboutPlot, KeptCharts, type Progress } from "./kept-charts.js";
import { drawLargeChart } from "./large-chart.js";
import { surelyExceeds } from "./plot-rows.js";
import { drawChart, type PlotSource } from "./plot-source.js";

export interface ChartQuestion extends ChartRequest, ChartSubject {
  /** Changes when the engine changes a table, or sees one change. */
  readonly revision: string;
  readonly isEngineWorking: boolean;
}

/** This many rows are drawn in about the time that another thread needs to start. */
const fewRows = 150_000;

class ManyRows extends Error {}

/** Answers the requests for charts, in a reader's thread. */
export class Charts {
  readonly #kept = new KeptCharts<FullChart>();
  /** A page that waits for more rows asks for the same view again and again. */
  readonly #lastViews = new WeakMap<FullChart, { readonly view: string; readonly chart: Chart }>();
  readonly #setup: ChartSetup;
  readonly #loadPlan: () => Promise<Plan>;

  constructor(setup: ChartSetup, loadPlan: () => Promise<Plan>) {
    this.#setup = setup;
    this.#loadPlan = loadPlan;
  }

  async answer(db: Database, question: ChartQuestion, signal: AbortSignal): Promise<ChartAnswer> {
    const { of, zoom, width, revision, isEngineWorking } = question;
    const { chart: full, ...state } = await this.#kept.find({
      key: JSON.stringify(of),
      // An output changes only with what it draws.
      version: "output" in of ? (await recordedOutput(db, of.output))[0] : revision,
      isEngineWorking,
      read: (progress) => this.#read(question, progress),
    });
    signal.throwIfAborted();
    if (!full) return state;
    const [view, last] = [JSON.stringify([zoom, width]), this.#lastViews.get(full)];
    const chart = last?.view === view ? last.chart : await chartInView(db, full, zoom, width);
    this.#lastViews.set(full, { view, chart });
    return { ...state, chart };
  }

  /** Ends the reads that are under way, whose threads must not be cut off with this one. */
  stopReading(): Promise<void> {
    return this.#kept.stopReading();
  }

  async #read(subject: ChartSubject, progress: Progress<FullChart>): Promise<FullChart> {
    const small = await withSource(this.#setup.database, this.#loadPlan, subject, async (source) => {
      const chart = await drawIfSmall(source, progress.count);
      if (!chart) progress.preview(await drawSample(source));
      return chart;
    });
    return small ?? drawLargeChart(this.#setup, subject, progress.count);
  }
}

async function drawIfSmall(source: PlotSource, onRows: (count: number) => void): Promise<FullChart | undefined> {
  if (source.rows && (await surelyExceeds(source.rows, fewRows))) return undefined;
  let rows = 0;
  try {
    return await drawChart(source, { limit: fewRows + 1 }, (count) => {
      rows += count;
      if (rows > fewRows) throw new ManyRows();
      onRows(count);
    });
  } catch (error) {
    if (error instanceof ManyRows) return undefined;
    throw error;
  }
}

async function drawSample(source: PlotSource): Promise<FullChart | undefined> {
  try {
    return source.sample && (await drawChart(source, "sample", () => {}));
  } catch (error) {
    // The sample may have nothing to draw, and still the other rows do.
    if (isAboutPlot(error)) return undefined;
    throw error;
  }
}
