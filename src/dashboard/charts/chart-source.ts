import type { Database } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import type { Plan } from "../../steering/plan.js";
import type { ChartRequest } from "../chart-requests.js";
import type { ExploreQuestion } from "./explore.js";
import { exploreSource } from "./explore-source.js";
import type { PlotSource } from "./plot-source.js";

/** All that a thread needs to open the project. */
export type ChartSetup = Pick<Plan, "request" | "database" | "folder" | "volumes">;

/** Says which chart is meant. */
export interface ChartSubject extends Pick<ChartRequest, "of">, Omit<ExploreQuestion, "choices"> {}

/** Gives `work` the source of a chart, on a connection of its own, as a streamed read needs. */
export async function withSource<T>(
  settings: Database["settings"],
  loadPlan: () => Promise<Plan>,
  { of, sources, plotted }: ChartSubject,
  work: (source: PlotSource) => Promise<T>,
): Promise<T> {
  const db = await openDatabase(settings, { readOnly: true });
  try {
    if (!("output" in of)) return await work(await exploreSource(db, { choices: of, sources, plotted }));
    const { outputSource } = await import("./output-source.js");
    return await work(await outputSource(db, await loadPlan(), of.output, sources));
  } finally {
    await db.close();
  }
}
