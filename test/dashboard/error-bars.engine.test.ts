import { expect, test } from "vitest";
import { withSource } from "../../src/dashboard/charts/chart-source.js";
import { drawChart } from "../../src/dashboard/charts/plot-source.js";
import { loadProjectPlan } from "../../src/service/config/plans.js";
import { QuickLab } from "../support/quick-lab.js";

// A short bar lies within its marker, so a click on the point is as likely to hit the bar.
test.for(["scatter", "line"])("an error bar of a %s plot stands for the row of its point", async (kind) => {
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Plotter"]
      Importer = { input_folder = "raw", settle = 0 }
      TableReader = { for_each = "input_file", table = "reading" }
      Plotter = { table_name = "reading", kind = "${kind}", x = "x", y = "y", y_error = "dy", output = "a.svg" }`,
    "raw/a.csv": "x,y,dy\n2,5,0.1\n",
    "raw/b.csv": "x,y,dy\n1,7,0.1\n",
  });
  expect(await lab.sync()).toMatchObject({ code: 0 });
  const plan = await loadProjectPlan({ file: lab.path("lab.toml") });
  const request = { of: { output: "a.svg" }, sources: [], plotted: [] };
  const { shapes } = await withSource(
    plan.database,
    async () => plan,
    request,
    (source) => drawChart(source, {}, () => {}),
  );
  const rowsOf = (mark: string) => shapes.flatMap((shape) => (shape.mark === mark ? Array.from(shape.rows ?? []) : []));
  expect(rowsOf("points")).toHaveLength(2);
  expect(rowsOf("rules")).toEqual(rowsOf("points"));
});
