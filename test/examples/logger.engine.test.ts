import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

const read = (name: string) => readFileSync(join(projectRoot, "examples/logger", name), "utf8");

test("the logger's means and plots follow its log, and an open door is one alert", async () => {
  const lab = await QuickLab.open({ "lab.toml": read("lab.toml"), "logger.mjs": read("logger.mjs") });
  const syncAfter = (seconds: number) => {
    execFileSync(process.execPath, [lab.path("logger.mjs"), String(seconds)]);
    return lab.sync();
  };
  expect(await syncAfter(0)).toMatchObject({ code: 0, problems: [] });
  expect(lab.list("plots")).toEqual(["hourly.png", "live.png"]);
  const calm = lab.read("plots/live.png");

  const violation = { processor: "Expect#cold", item: "freezer.csv", state: "violated" };
  expect(await syncAfter(40)).toMatchObject({ code: 1, problems: [violation] });
  expect(lab.read("plots/live.png")).not.toBe(calm);
  expect(await syncAfter(120)).toMatchObject({ code: 0, problems: [] });
  expect(lab.read("alerts.log")).toMatch(/^violated: Expect#cold, freezer.csv: .* above the maximum of -70 °C.*\n$/);

  const hours = new Map<string, number[]>();
  for (const line of lab.read("raw/freezer.csv").split("\n").slice(2, -1)) {
    const hour = line.slice(0, 13);
    if (!hours.has(hour)) hours.set(hour, []);
    hours.get(hour)?.push(Number(line.split(",")[1]));
  }
  expect(await lab.query("select substr(hour, 1, 13), mean from hourly order by hour")).toEqual(
    [...hours].map(([hour, values]) => [hour, expect.closeTo(values.reduce((a, b) => a + b) / values.length, 8)]),
  );
  const { items } = JSON.parse((await lab.mafw("why", "lab.toml", "raw/freezer.csv", "--json")).stdout);
  expect(
    items
      .filter(({ method }) => method?.maintained)
      .map(({ processor }) => processor)
      .sort(),
  ).toEqual(["Expect#cold", "Plotter#live", "Query#hourly"]);
});
