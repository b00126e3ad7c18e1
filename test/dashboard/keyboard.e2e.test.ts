import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { chromiumPath } from "../support/browser.js";
import { Lab } from "../support/lab.js";
import { openPage } from "./page-support.js";

const long = "2024-05-14_cryostat_B_sample_NbTiN_wafer07_chip12_second_cooldown.csv";
const means = Array.from({ length: 8 }, (_, at) => `avg(voltage) + ${at} as shifted_voltage_${at}`);
const sweep = (rows: number) =>
  `Time,Voltage\n${Array.from({ length: rows }, (_, at) => `${at},${at % 7}\n`).join("")}`;
const files = {
  "lab.toml": `processors_to_run = ["Importer", "TableReader", "Query", "Plotter"]
Importer = { input_folder = "raw" }
TableReader = { for_each = "input_file", table = "reading" }
Query = { for_each = "input_file", sql = "select ${means} from reading", table = "summary" }
Plotter = { table_name = "reading", kind = "scatter", x = "time", y = "voltage", output = "all.svg" }
Dashboard = { marks = true }`,
  [`raw/${long}`]: sweep(3),
  "raw/b.csv": sweep(160),
};

/** Presses Tab once round the page, or its dialog. Returns what a user of the keyboard would find wrong. */
async function tabRound(page: Page) {
  const controls = await page.evaluateHandle(() =>
    [
      ...(document.querySelector("dialog") ?? document).querySelectorAll("a, button, input, select, textarea, summary"),
    ].filter((control) => control.checkVisibility()),
  );
  const faults = new Set<string | false>();
  for (let presses = 0; presses < 200 && (await controls.evaluate(({ length }) => length)) > 0; presses++) {
    await page.keyboard.press("Tab");
    const fault = await controls.evaluate((left) => {
      const focused = document.activeElement as Element;
      if (!left.includes(focused)) return false;
      left.splice(left.indexOf(focused), 1);
      const [{ x, y, width, height }] = focused.getClientRects();
      const inSight = [0.1, 0.5, 0.9].some((part) =>
        focused.contains(document.elementFromPoint(x + part * width, y + height / 2)),
      );
      const hasRing = getComputedStyle(focused).outlineStyle !== "none";
      return !(inSight && hasRing) && `${inSight ? "no ring" : "out of sight"}: ${focused.outerHTML}`;
    });
    faults.add(fault);
  }
  faults.add(await page.evaluate(() => document.documentElement.scrollWidth > innerWidth && "too wide"));
  return [...faults, ...(await controls.evaluate((left) => left.map((one) => `not reached: ${one.outerHTML}`)))].filter(
    Boolean,
  );
}

test.skipIf(!chromiumPath)("in Chromium, Tab reaches and shows every control, on a laptop and on a phone", async () => {
  const { origin, page, surprises, sees, focused, reach, activate } = await openPage(await Lab.open(files));
  const views = {
    overview: "img[src^=output]",
    "runs?pick=b.csv": "tbody a",
    [`run?file=${long}`]: "canvas",
    outputs: ".gallery img",
    "tables?table=summary": "tbody a",
    "overlay?file=b.csv": "#toml",
    monitor: "#monitor img",
    "plot?path=all.svg": "#plot canvas",
  };
  for (const width of [1280, 320]) {
    await page.setViewportSize({ width, height: 700 });
    for (const [view, drawn] of Object.entries(views)) {
      await page.goto(`${origin}#${view}`);
      await page.waitForSelector(drawn);
      if (view.startsWith("overlay")) await page.waitForSelector("canvas");
      expect(await tabRound(page), `${view} at ${width}`).toEqual([]);
    }
    await activate("Why all.svg");
    await sees("#why", "Comes from 2 files");
    expect(await tabRound(page), `why at ${width}`).toEqual([]);
    await page.keyboard.press("Escape");
    await expect.poll(focused).toBe("Why all.svg");
  }

  // A control that takes itself away hands the focus on.
  await activate("Outputs");
  await page.waitForSelector(".gallery img");
  await activate("Open all.svg");
  await expect.poll(focused).toBe("Plot");
  await page.goto(`${origin}#tables?table=reading&filter.voltage=<6`);
  await sees("#table-bar", "1–50 of 141 rows");
  await activate("Last page");
  await sees("#table-bar", "101–141 of 141 rows");
  await reach("Page");
  await page.keyboard.type("2\n");
  await sees("#table-bar", "51–100 of 141 rows");
  const csv = await page.getByRole("link", { name: "Download matches as CSV" }).getAttribute("href");
  const lines = (await (await fetch(origin + csv)).text()).trim().split("\r\n");
  expect([lines.length, lines.at(-1)]).toEqual([1 + 141, expect.stringContaining("b.csv")]);
  for (let presses = 0; presses < 3; presses++) await page.keyboard.press("Shift+Tab");
  await activate("Clear filters");
  await sees("#table-bar", "1–50 of 163 rows");
  expect(await page.evaluate(() => document.activeElement?.id)).toBe("rows");
  expect(surprises).toEqual([]);
});
