// Draws a chart of many rows in a thread that lives only for that, so that other charts and zooms need not wait.

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { UserError } from "../../util/errors.js";
import type { ChartSetup, ChartSubject } from "./chart-source.js";
import type { FullChart } from "./full-chart.js";

export interface LargeChartJob {
  readonly setup: ChartSetup;
  readonly subject: ChartSubject;
  /** Set to 1 to end the read. A message would not reach a thread that is scanning. */
  readonly stop: Int32Array;
}

export type LargeChartNews =
  | { readonly rows: number }
  | { readonly chart: FullChart }
  | { readonly message: string; readonly isAboutPlot: boolean };

/** `onRows` is told of each batch, and may throw to stop. It settles once the thread has ended by itself. */
export async function drawLargeChart(
  setup: ChartSetup,
  subject: ChartSubject,
  onRows: (count: number) => void,
): Promise<FullChart> {
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const workerData: LargeChartJob = { setup, subject, stop };
  const worker = new Worker(new URL("./large-chart-thread.js", import.meta.url), { workerData });
  let chart: FullChart | undefined;
  let failure: unknown;
  worker.on("message", (news: LargeChartNews) => {
    try {
      if ("message" in news) throw news.isAboutPlot ? new UserError(news.message) : new Error(news.message);
      if ("chart" in news) chart = news.chart;
      else onRows(news.rows);
    } catch (error) {
      failure ??= error;
      Atomics.store(stop, 0, 1);
    }
  });
  await once(worker, "exit");
  if (failure || !chart) throw failure ?? new Error("The thread that drew the chart has ended.");
  return chart;
}
