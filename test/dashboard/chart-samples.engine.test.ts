import { expect, test } from "vitest";
import { exploreChoices } from "../../src/dashboard/chart-requests.js";
import { withSource } from "../../src/dashboard/charts/chart-source.js";
import { buffersOf, type FullChart } from "../../src/dashboard/charts/full-chart.js";
import { type PlotRows, sampleSize, surelyExceeds } from "../../src/dashboard/charts/plot-rows.js";
import { drawChart, type PlotSource } from "../../src/dashboard/charts/plot-source.js";
import { kinds } from "../../src/plot/settings.js";
import { loadProjectPlan } from "../../src/service/config/plans.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const rows = 30_000;
const plotters = {
  query: 'sql = "select time, 2 * volts as doubled from reading where time >= 15000 order by time"\ny = "doubled"',
  summary: 'sql = "select phase as time, count(*) as size from reading group by phase"\ny = "size"',
  item: 'for_each = "input_file"\ntable_name = "reading"\ny = "volts"',
};
const steering = `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...Object.keys(plotters).map((name) => `Plotter#${name}`)])}
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${Object.entries(plotters)
  .map(
    ([name, keys]) =>
      `["Plotter#${name}"]\n${keys}\nx = "time"\nkind = "line"\noutput = "${name === "item" ? "{stem}" : name}.svg"`,
  )
  .join("\n")}`;
const trace = (from: number, count: number) =>
  `Time,Volts,Phase\n${Array.from({ length: count }, (_, at) => `${from + at},${from + at + 0.5},${at % 3}\n`).join("")}`;
const timesOf = ({ shapes }: FullChart) => shapes.flatMap(({ x }) => Array.from(x));

for (const database of databases) {
  test.skipIf(!database.available)(`${database.name}: a sample has true rows from the whole range`, async () => {
    const files = { "lab.toml": steering, "raw/long.csv": trace(0, rows - 30), "raw/short.csv": trace(rows - 30, 30) };
    const lab = await QuickLab.open(files, database);
    expect(await lab.sync()).toMatchObject({ code: 0 });
    const plan = await loadProjectPlan({ file: lab.path("lab.toml") });
    const withSourceOf = <T>(choices: string, work: (source: PlotSource) => Promise<T>) => {
      const of = choices.endsWith(".svg") ? { output: choices } : exploreChoices(new URLSearchParams(choices));
      return withSource(plan.database, async () => plan, { of, sources: [], plotted: [] }, work);
    };
    const sampleOf = (choices: string) =>
      withSourceOf(
        choices,
        async (source) => (source.sample && drawChart(source, "sample", () => {})) as Promise<FullChart>,
      );

    const all = await sampleOf("table=reading&x=time&y=volts");
    expect(all).toMatchObject({ sample: "spread", rows: sampleSize, panels: [{ y: { title: "Volts" } }] });
    const times = timesOf(all);
    expect(Array.from(all.shapes[0].y)).toEqual(times.map((time) => time + 0.5));
    for (const third of [0, 1, 2]) {
      expect(times.filter((time) => Math.floor(time / (rows / 3)) === third).length / sampleSize).toBeCloseTo(1 / 3, 1);
      // Every sixth row would have only one phase.
      expect(times.filter((time) => time % 3 === third).length / sampleSize).toBeCloseTo(1 / 3, 1);
    }
    // A filter that leaves few is sampled more densely than by one row in six.
    expect((await sampleOf("table=reading&x=time&y=volts&filter.time=<300")).rows).toBeGreaterThan(150);

    const exceeds = (choices: string, count: number) =>
      withSourceOf(choices, ({ rows }) => surelyExceeds(rows as PlotRows, count));
    expect([await exceeds("table=reading", rows - 1), await exceeds("table=reading", rows)]).toEqual([true, false]);
    expect([await exceeds("long.svg", 100), await exceeds("query.svg", 15_000)]).toEqual([true, false]);
    expect([await exceeds("short.svg", 29), await exceeds("short.svg", 30)]).toEqual([true, false]);

    const ofQuery = await sampleOf("query.svg");
    expect(Math.min(...timesOf(ofQuery))).toBeGreaterThanOrEqual(15_000);
    expect(ofQuery.shapes.flatMap(({ y }) => Array.from(y))).toEqual(timesOf(ofQuery).map((time) => 2 * time + 1));
    expect(ofQuery.rows / sampleSize).toBeCloseTo(0.5, 1);
    expect(timesOf(await sampleOf("short.svg"))).toEqual(Array.from({ length: 30 }, (_, at) => rows - 30 + at));
    expect(await sampleOf("summary.svg")).toBeUndefined();

    if (database !== databases[0]) return;
    for (const kind of kinds) {
      const chart = await sampleOf(`table=reading&kind=${kind}&x=phase&y=volts&hue=phase&filter.time=<30`);
      const copy = structuredClone(chart);
      expect(structuredClone(chart, { transfer: buffersOf(chart) }), kind).toEqual(copy);
    }
  });
}
