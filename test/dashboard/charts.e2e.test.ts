import { expect, test } from "vitest";
import { kinds } from "../../src/plot/settings.js";
import { chromiumPath } from "../support/browser.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { chartAnswer, chartOf, expectSameMarkers, pointsOf, rangeOf } from "./chart-support.js";
import { openPage } from "./page-support.js";
import { get, getJson, portOf } from "./support.js";

const steeringWith = (
  steps: string[],
  tables: string,
) => `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...steps])}
[Watch]
settle = 0
[Importer]
input_folder = "raw"
parser_configuration = "names.toml"
[TableReader]
for_each = "input_file"
table = "reading"
${tables}`;
const names = `elements = ["kelvin"]\n[kelvin]\nregexp = '_(?P<kelvin>\\d+)K'\ntype = "float"\nunit = "K"\n`;
const markup = "<img src=x onerror=alert(1)>";
const odd = `=1+1 '" \\ \${HOME} ? ${markup}`;
const run = (volts: number, remark = "fine") =>
  `Time (s),Voltage (V),Remark\n${[1, 2, 3].map((time) => `${time},${volts + time},"${remark.replaceAll('"', '""')}"`).join("\n")}\n`;
const [a, b, c] = ["a_4K.csv", `${markup}'_77K.csv`, "c_77K.csv"];
const files = { "names.toml": names, [`raw/${a}`]: run(10), [`raw/${b}`]: run(20, odd), [`raw/${c}`]: run(30) };
const axes = 'x = "time_s"\ny = "voltage_v"';
const plotters = steeringWith(
  ["Plotter#each", "Plotter#split", "Plotter#summary", "Plotter#raw", "Fit", "Fit#file"],
  `["Plotter#each"]
for_each = "input_file"
table_name = "reading"
${axes}
last = 1
title = "At {kelvin} K"
output = "each/{stem}.svg"
["Plotter#split"]
table_name = "reading"
${axes}
split_by = "kelvin"
slicing_dict = { time_s = 3 }
output = "split/{kelvin}.svg"
["Plotter#summary"]
sql = "select input_file_id, max(voltage_v) as peak, count(*) as size from reading group by input_file_id"
x = "size"
y = "peak"
output = "summary.svg"
["Plotter#raw"]
table_name = "reading"
vega_lite = { mark = "tick", encoding = { x = { field = "time_s" } } }
output = "raw.svg"
[Fit]
table_name = "reading"
${axes}
by = "kelvin"
model = "line"
output = "fit/{kelvin}.svg"
["Fit#file"]
for_each = "input_file"
${axes}
model = "line"
output = "fit/{stem}.svg"
`,
);

for (const database of databases) {
  test.skipIf(!database.available)(
    `${database.name}: charts have the rows that were chosen, and their files`,
    async () => {
      const lab = await QuickLab.open({ ...files, "lab.toml": plotters }, database);
      const watch = await lab.watch("--ui", "0");
      const port = portOf(watch);
      const explore = (choices: string[][]) => getJson(port, `/api/explore?${new URLSearchParams(choices)}`);
      const filesIn = async (choices: Record<string, string>) =>
        (await chartOf(port, { table: "reading", ...choices })).files.toSorted();

      const each = await chartOf(port, { output: "each/a_4K.svg" });
      expect(each).toMatchObject({ title: "At 4 K", source: "Importer", panels: [{ y: { title: "Voltage (V)" } }] });
      expect(pointsOf(each)).toEqual([
        [2, 12, a],
        [3, 13, a],
      ]);
      expectSameMarkers(each, lab.read("each/a_4K.svg"));
      expect(pointsOf(await chartOf(port, { output: "split/77.svg" }))).toEqual([
        [3, 23, b],
        [3, 33, c],
      ]);
      expect(pointsOf(await chartOf(port, { output: "summary.svg" }))).toEqual([
        [3, 13, a],
        [3, 23, b],
        [3, 33, c],
      ]);
      const fit = await chartOf(port, { output: "fit/77.svg" });
      const [points, residuals] = fit.panels.map((panel) => pointsOf({ ...fit, panels: [panel] }).map(([, y]) => y));
      expect(points).toEqual([21, 31, 22, 32, 23, 33]);
      expect(residuals).toEqual([-5, 5, -5, 5, -5, 5].map((y) => expect.closeTo(y)));
      expect(fit.caption).toContain("25.0");
      expect(pointsOf(await chartOf(port, { output: "fit/a_4K.svg" }))).toContainEqual([2, 12, a]);
      expect((await chartAnswer(port, { output: "raw.svg" })).message).toContain("can be zoomed");
      expect((await get(port, "/api/chart?output=lab.toml")).status).toBe(404);

      expect(await explore([])).toMatchObject({ table: "reading", chosen: { x: "time_s", y: "voltage_v" } });
      expect(await filesIn({ "filter.kelvin": ">10", "filter.voltage_v": "<30" })).toEqual([b]);
      expect(await filesIn({ "filter.input_file_id": "_4k" })).toEqual([a]);
      expect(await filesIn({ table: "input_file", x: "kelvin", y: "kelvin" })).toEqual([b, a, c]);
      expect(
        pointsOf(await chartOf(port, { kind: "strip", x: "kelvin", "filter.time_s": "1" })).map(([, ...rest]) => rest),
      ).toEqual([
        [11, a],
        [21, b],
        [31, c],
      ]);
      const overlay = await chartOf(port, [
        ["file", a],
        ["file", b],
      ]);
      expect(
        (
          await explore([
            ["file", a],
            ["file", "gone.csv"],
          ])
        ).withoutRows,
      ).toEqual(["gone.csv"]);
      expect(overlay.legend?.labels).toEqual([b, a]);
      expect(pointsOf(overlay, "line").map(([, y, file]) => `${y} ${file}`)).toEqual(
        [21, 22, 23, 11, 12, 13].map((y) => `${y} ${y > 20 ? b : a}`),
      );
      // These files share their times, so the line joins means, which are of no one file.
      expect(pointsOf(await chartOf(port, { kind: "line" }), "line")).toEqual(
        [1, 2, 3].map((time) => [time, 20 + time, undefined]),
      );
      if (database === databases[0])
        for (const kind of kinds) expect((await chartOf(port, { kind })).panels[0].shapes, kind).not.toEqual([]);

      const sql = "time_s from reading; drop table reading";
      for (const choices of [
        { table: sql },
        { table: "mafw_item" },
        { x: sql },
        { [`filter.${sql}`]: "1" },
        { "filter.time_s": "1 or 1=1" },
      ])
        expect(await chartAnswer(port, choices), JSON.stringify(choices)).toEqual({
          message: expect.stringMatching(/There is no|holds numbers/),
        });
      expect((await chartAnswer(port, { "filter.remark": "' or ''='" })).message).toBe("There are no rows to draw.");
      expect((await get(port, "/api/chart?kind=pie")).status).toBe(400);

      const choices = [
        ["hue", "kelvin"],
        ["filter.remark", `=${odd}`],
        ["filter.filename", "'_77"],
        ["filter.kelvin", "77"],
      ];
      const [{ toml }, shown] = [await explore(choices), await chartOf(port, choices)];
      expect(shown.files).toEqual([b]);
      await watch.stop();
      lab.write("lab.toml", steeringWith(["Plotter#voltage_v_time_s"], toml.replace(".png", ".svg")));
      expect(await lab.sync()).toMatchObject({ code: 0 });
      expectSameMarkers(shown, lab.read("plots/voltage_v_time_s.svg"));
    },
  );
}

test("a long trace comes thinned with its spike, and a zoom brings every row", async () => {
  const lines = Array.from({ length: 160_000 }, (_, at) => `${at},${at === 77_777 ? 9 : at % 2}\n`);
  const steering = steeringWith(
    ["Plotter"],
    `[Plotter]\ntable_name = "reading"\nkind = "line"\n${axes}\noutput = "all.svg"`,
  );
  const lab = await QuickLab.open({
    "names.toml": names,
    "raw/a_4K.csv": `Time (s),Voltage (V)\n${lines.join("")}`,
    "lab.toml": steering,
  });
  const port = portOf(await lab.watch("--ui", "0"));
  for (const of of [{ output: "all.svg" }, { kind: "line" }, { kind: "line", hue: "kelvin" }]) {
    const whole = pointsOf(await chartOf(port, of), "line");
    expect(whole.length).toBeLessThan(6000);
    expect(whole).toContainEqual([77_777, 9, a]);
    const zoomed = pointsOf(await chartOf(port, { ...of, x_range: "500.5_700.5" }), "line").map(([x]) => x);
    expect(zoomed).toEqual(expect.arrayContaining(Array.from({ length: 202 }, (_, at) => 500 + at)));
  }
});

test.skipIf(!chromiumPath)(
  "in Chromium, a chart obeys keys and fingers, keeps its zoom, and shows markup as text",
  async () => {
    const steering = steeringWith(
      ["Plotter"],
      `[Plotter]\ntable_name = "reading"\n${axes}\nhue = "remark"\ntitle = "${markup}"\noutput = "all.svg"`,
    );
    const lab = await QuickLab.open({ ...files, "lab.toml": steering });
    const { page, origin, surprises, sees } = await openPage(lab, { hasTouch: true });
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const span = (side: string) => rangeOf(page, side)?.reduce((low, high) => high - low);
    const expectText = async () => expect(await page.locator("img[src=x]").count()).toBe(0);

    await page.goto(origin);
    await page.getByLabel("Open all.svg").press("Enter");
    await sees(".paper h3", markup);
    await sees(".legend", odd);
    await page.focus("canvas");
    await press("ArrowRight", "ArrowRight");
    await sees(".values", `Time (s) 2\n\nVoltage (V) 22\n\nRemark ${odd}\n\n${b}`);
    await expectText();
    await press("x");
    await expect.poll(() => rangeOf(page, "x")).toEqual([1.45, 2.55]);
    await press("Shift+ArrowRight");
    await expect.poll(() => rangeOf(page, "x")).toEqual([1.67, 2.77]);

    lab.write("raw/d_4K.csv", run(40).replace("\n3,", "\n300,"));
    await sees(".state", "12 points");
    expect(rangeOf(page, "x")).toEqual([1.67, 2.77]);
    await press("End");
    await sees(".values", "Time (s) 2\n\nVoltage (V) 42");
    await press("Enter");
    await sees("#run-heading", "d_4K.csv");

    await page.goto(
      `${origin}#overlay?${new URLSearchParams([
        ["file", a],
        ["file", b],
        ["col", "remark"],
        ["filter.remark", `=${odd}`],
      ])}`,
    );
    for (const part of [".legend", "#toml", "[aria-label='Overlaid runs']", ".panel > p"]) await sees(part, markup);
    const { x, y, width, height } = (await page.locator("canvas").boundingBox()) as DOMRect;
    const [left, top] = [x + width / 2 + 25, y + height / 2 - 18];
    const screen = await page.context().newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...offsets: number[]) =>
      screen.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: offsets.map((offset, id) => ({ id, x: left + offset, y: top })),
      });
    await touch("touchStart", -50, 50);
    for (const offset of [70, 100]) await touch("touchMove", -offset, offset);
    await touch("touchEnd");
    await expect.poll(() => span("x")).toBeCloseTo(1.1, 1);
    expect(span("y")).toBeUndefined();
    await page.touchscreen.tap(left, top);
    await sees(".values", "Voltage (V) 22");
    await expectText();
    await page.locator(".values a").tap();
    await sees("#run-heading", b);
    expect(surprises).toEqual([]);
  },
);

test.skipIf(!chromiumPath)("in Chromium, a mouse zooms and pans a time axis and a fit, in either theme", async () => {
  const hours = Array.from(
    { length: 24 },
    (_, hour) => `2024-03-01T${String(hour).padStart(2, "0")}:00:00,${hour + (hour % 2)}\n`,
  );
  const longNames = ["a", "b", "c", "d"].map((letter) => [
    `raw/${letter.repeat(25)}_4K.csv`,
    `When,Level\n${hours[12]}`,
  ]);
  const lab = await QuickLab.open({
    "names.toml": names,
    "raw/log_77K.csv": `When,Level\n${hours.join("")}`,
    ...Object.fromEntries(longNames),
    "lab.toml": steeringWith(
      ["Fit"],
      '[Fit]\ntable_name = "reading"\nx = "when"\ny = "level"\nmodel = "line"\noutput = "fit.svg"',
    ),
  });
  const { page, origin, surprises, sees } = await openPage(lab, { timezoneId: "Asia/Tokyo" });
  const hoursInView = () => rangeOf(page, "x")?.map((time) => (time - Date.UTC(2024, 2, 1)) / 3_600_000) as number[];
  const canvas = page.locator("canvas").first();
  const pixels = (width: number) =>
    canvas.evaluate(
      (element: HTMLCanvasElement, width) => [
        ...(element.getContext("2d")?.getImageData(0, 0, width, element.height).data ?? []),
      ],
      width,
    );

  await page.goto(`${origin}#plot?path=fit.svg`);
  await canvas.press("Home");
  await sees(".values", "2024-03-01");
  await canvas.press("ArrowRight");
  await sees(".values", "01:00");
  const ring = (await page.locator(".ring").boundingBox()) as DOMRect;
  const [x, y] = [ring.x + ring.width / 2, ring.y + ring.height / 2];
  await canvas.press("Escape");
  await page.mouse.move(x, y);
  await sees(".values", "Level 2");

  // The point under the pointer stays there, and the axis of 25.3 hours shrinks to a half.
  for (const _ of [1, 2]) await page.mouse.wheel(0, -150);
  await expect.poll(hoursInView).toEqual([expect.closeTo(-0.075, 1), expect.closeTo(12.575, 1)]);
  const levels = rangeOf(page, "y");
  await page.keyboard.down("Shift");
  await page.mouse.move(x + 300, y);
  await page.mouse.down();
  await page.mouse.move(x, y, { steps: 3 });
  await page.mouse.up();
  await page.keyboard.up("Shift");
  await expect.poll(() => hoursInView()[0]).toBeGreaterThan(2);
  expect(hoursInView()[1] - hoursInView()[0]).toBeCloseTo(12.65, 1);
  expect(rangeOf(page, "y")).toEqual(levels);
  expect(await page.evaluate(() => String(getSelection()))).toBe("");
  await page.locator("canvas").last().press("Home");
  await sees(".values", "Residual");
  expect(await page.innerText(".values")).not.toContain("01:00");

  const brightestText = async () =>
    Math.max(...(await pixels(20)).filter((_, at, all) => at % 4 === 0 && all[at + 3] > 128));
  expect(await brightestText()).toBeLessThan(100);
  await page.emulateMedia({ colorScheme: "dark" });
  await expect.poll(brightestText).toBeGreaterThan(200);

  await page.setViewportSize({ width: 375, height: 700 });
  await page.goto(`${origin}#explore?table=reading&kind=strip&x=filename&y=level`);
  await sees("#explore .state", "28 points");
  expect(Math.max(...(await pixels(1)))).toBe(0);
  expect(surprises).toEqual([]);
});
