import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Plan } from "../../steering/plan.js";
import { messageOf } from "../../util/errors.js";
import { useVolumes } from "../../util/volumes.js";
import { withSource } from "./chart-source.js";
import { buffersOf } from "./full-chart.js";
import { isAboutPlot } from "./kept-charts.js";
import type { LargeChartJob, LargeChartNews } from "./large-chart.js";
import { drawChart } from "./plot-source.js";

const { setup, subject, stop } = workerData as LargeChartJob;
const tell = (news: LargeChartNews, moved: ArrayBuffer[] = []): void =>
  (parentPort as MessagePort).postMessage(news, moved);

async function loadPlan(): Promise<Plan> {
  const { loadProjectPlan } = await import("../../service/config/plans.js");
  return loadProjectPlan(setup.request);
}

function onRows(rows: number): void {
  if (Atomics.load(stop, 0) !== 0) throw new Error("The read was stopped.");
  tell({ rows });
}

useVolumes(setup.folder, setup.volumes);
void withSource(setup.database, loadPlan, subject, (source) => drawChart(source, {}, onRows))
  .then((chart) => tell({ chart }, buffersOf(chart)))
  .catch((error: unknown) => tell({ message: messageOf(error), isAboutPlot: isAboutPlot(error) }))
  // A plugin may have left a timer running.
  .finally(() => process.exit());
