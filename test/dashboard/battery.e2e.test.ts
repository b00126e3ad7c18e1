import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { chromiumPath } from "../support/browser.js";
import { Lab, projectRoot } from "../support/lab.js";
import { chartOf, choicesOf, expectSameMarkers, rangeOf } from "./chart-support.js";
import { openPage } from "./page-support.js";
import { portOf } from "./support.js";

const data = join(projectRoot, "../shared/data/battery-rate-tests");
const example = (name: string) => readFileSync(join(projectRoot, "examples/battery", name), "utf8");

test.skipIf(!chromiumPath || !existsSync(data))(
  "in Chromium, battery runs are found, overlaid, excluded and plotted",
  async () => {
    const steering = `${example("lab.toml")}\n[Dashboard]\nmarks = true\n`;
    const lab = await Lab.open({ "lab.toml": steering, "names.toml": example("names.toml") });
    lab.env = { BATTERY_DATA: data };
    const clipboard = { permissions: ["clipboard-read", "clipboard-write"] };
    const { run: watch, page, origin, surprises, sees } = await openPage(lab, clipboard);
    const runs = [785, 786, 787].map((cell) => `10degC/Cell${cell}_0p5C_10degC.csv`);

    await page.goto(`${origin}#plot?path=plots/capacity.png`);
    await sees(".state", "24 points");
    const summaryBefore = lab.read("plots/capacity.png");

    await page.getByRole("link", { name: "Runs" }).click();
    await page.getByLabel("Filter temperature").fill("10");
    await expect.poll(() => page.locator("tbody tr").count()).toBe(8);
    for (const run of runs) await page.getByLabel(`Choose ${run}`).check();
    await page.getByRole("link", { name: "Overlay" }).click();
    for (const run of runs) await sees(".legend", run);
    expect(await page.getByRole("application").getAttribute("aria-label")).toMatch(/^Voltage \(V\) against Prog Time/);

    const { x, y, width, height } = (await page.locator("canvas").boundingBox()) as DOMRect;
    await page.mouse.move(x + 0.2 * width, y + 0.05 * height);
    await page.mouse.down();
    await page.mouse.move(x + 0.5 * width, y + 0.6 * height, { steps: 3 });
    const detail = page.waitForResponse((response) => response.url().includes("x_range"));
    await page.mouse.up();
    await detail;
    expect(rangeOf(page, "y")?.[0]).toBeGreaterThan(2.8);

    // The keyboard finds a point, and the mouse then goes there.
    await page.keyboard.press("PageDown");
    const ring = (await page.locator(".ring").boundingBox()) as DOMRect;
    await page.keyboard.press("Escape");
    await page.mouse.move(ring.x + ring.width / 2, ring.y + ring.height / 2);
    const run = await page.innerText(".values a");
    const [time, voltage] = (await page.locator(".values p").allInnerTexts()).map((text) => text.split(" ").at(-1));
    const ofPoint = `select filename from reading join input_file f on f.id = input_file_id where prog_time = ${time} and voltage = ${voltage}`;
    expect((await lab.query(ofPoint)).flat()).toContain(run);
    await page.mouse.down();
    await page.mouse.up();
    await sees("#run-heading", run);

    await page.getByRole("button", { name: "Exclude…" }).click();
    await page.getByRole("button", { name: "Exclude", exact: true }).click();
    await sees("#run-heading", "excluded");
    await page.goto(`${origin}#plot?path=plots/capacity.png`);
    await sees(".state", "23 points");
    await expect.poll(() => lab.read("plots/capacity.png") === summaryBefore).toBe(false);

    await page.getByRole("link", { name: "Explore" }).click();
    await page.getByLabel("Hue").selectOption("rate");
    await page.getByLabel("Column to filter").selectOption("temperature");
    await page.getByRole("button", { name: "Add filter" }).click();
    await page.keyboard.type(">5");
    await sees(".state", "15 points");
    await sees("#toml", "> 5");
    await page.getByRole("button", { name: "Copy" }).click();
    await page.getByRole("button", { name: "Copied" }).waitFor();
    const toml = await page.evaluate(() => navigator.clipboard.readText());
    const shown = await chartOf(portOf(watch), [...choicesOf(page)]);
    expect(surprises).toEqual([]);

    await watch.stop();
    const withPlot = steering.replace('"Plotter#capacity",', '$& "Plotter#capacity_temperature",');
    lab.write("lab.toml", withPlot + toml.replace(".png", ".svg"));
    expect(await lab.sync()).toMatchObject({ code: 0 });
    expectSameMarkers(shown, lab.read("plots/capacity_temperature.svg"));
  },
);
