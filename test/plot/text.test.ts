import { afterEach, expect, test, vi } from "vitest";
import { linearTicks, logTicks, timeTicks } from "../../src/plot/ticks.js";
import { plot, textsOf, times } from "./support.js";

afterEach(() => vi.unstubAllEnvs());

test.each(["a.b[0]", `it's "x" \\`, "<b>&amp;</b>", "__proto__", "constructor", "datum.x + 1", "url(a)"])(
  "%s stays text as a column's name, a value and a title",
  async (text) => {
    const rows = [1, 2].map((y) =>
      Object.fromEntries([
        [text, y === 1 ? text : "other"],
        ["y", y],
      ]),
    );
    const drawn = plot(rows, {
      kind: "bar",
      x: text,
      y: "y",
      hue: text,
      legend: true,
      title: text,
      x_label: text,
      legend_title: text,
    });
    // The title, the axis and its tick, the legend and its entry.
    expect(textsOf(await drawn.svg()).filter((found) => found === text)).toHaveLength(5);
  },
);

test("characters that XML forbids are replaced", async () => {
  expect(textsOf(await plot([{ x: "a\u0001\ud800" }], { kind: "count", x: "x" }).svg())).toContain("a\ufffd\ufffd");
});

test.each([
  [linearTicks([-0.25, 0.25], 5), "−0.2 −0.1 0.0 0.1 0.2"],
  [linearTicks([0, 3.1e-9], 3), "0 1×10⁻⁹ 2×10⁻⁹ 3×10⁻⁹"],
  [linearTicks([1_000_000.5, 1_000_003.5], 3), "1000001 1000002 1000003"],
  [linearTicks([0, 2.1], 8, true), "0 1 2"],
  [logTicks([1e-9, 1e-6], 5), "10⁻⁹ 10⁻⁸ 10⁻⁷ 10⁻⁶"],
  [logTicks([0.8, 30], 5), "1 2 5 10 20"],
  [timeTicks([Date.UTC(2025, 0, 31, 17), Date.UTC(2025, 1, 1, 7)], 3), "18:00,2025-01-31 00:00,2025-02-01 06:00"],
  [timeTicks([Date.UTC(2024, 10, 15), Date.UTC(2025, 7, 1)], 3), "2025-01 2025-04 2025-07"],
])("ticks %#", (ticks, expected) => {
  expect(
    ticks
      .map(({ label }) => String(label))
      .filter(Boolean)
      .join(" "),
  ).toBe(expected);
});

const log = times(30, (at) => ({ at: `2025-03-${10 + (at >> 2)}T${10 + (at % 4)}:00:00`, y: at }));
const temporal = { field: "at", type: "temporal" };

test.each([
  { kind: "line", x: "at", y: "y" } as const,
  { vega_lite: { mark: "line", encoding: { x: temporal, y: { field: "y", type: "quantitative" } } } },
  { vega_lite: { mark: "bar", encoding: { x: { ...temporal, timeUnit: "hours" }, y: { aggregate: "count" } } } },
  {
    vega_lite: {
      transform: [{ calculate: "hours(datum.at) + random()", as: "h" }],
      mark: "tick",
      encoding: { x: { field: "h", type: "quantitative" } },
    },
  },
])("the time zone leaves no trace in %j", async (settings) => {
  const inZone = async (zone: string) => {
    vi.stubEnv("TZ", zone);
    return { hour: new Date(0).getHours(), svg: await plot(log, settings).svg() };
  };
  const [east, west] = [await inZone("Asia/Kolkata"), await inZone("America/Denver")];
  expect([east.hour, west.hour]).toEqual([5, 17]);
  expect(east.svg).toBe(west.svg);
});

test.each([
  { data: { url: "values.json" }, mark: "point" },
  { transform: [{ lookup: "y", from: { data: { url: "values.csv" }, key: "y", fields: ["z"] } }], mark: "point" },
  { mark: "image", encoding: { url: { value: "logo.png" } } },
  { mark: "point", encoding: { href: { field: "at" } } },
  { mark: { type: "point", fill: "url(paint.svg#a)" } },
])("raw Vega-Lite loads nothing: %j", async (vega_lite) => {
  await expect(plot(log, { vega_lite }).svg()).rejects.toThrow("cannot load or link to a URL or a file");
});

test("a column called url is only data", async () => {
  const vega_lite = { mark: "text", encoding: { text: { field: "url" } } };
  expect(textsOf(await plot([{ url: "a.csv" }], { vega_lite }).svg())).toEqual(["a.csv"]);
});

test.each([
  ["{ mark: 1 }", "not a JSON specification"],
  ['{ "mark": "blob" }', "Vega-Lite cannot draw this"],
  ['{ "mark": "point", "transform": [{ "calculate": "datum.y.z.w", "as": "v" }] }', "Vega-Lite cannot draw this"],
])("the specification %s is refused", async (vega_lite, message) => {
  await expect(async () => plot(log, { vega_lite }).svg()).rejects.toThrow(message);
});

test("the title of an axis stands clear of long labels", async () => {
  const titleAt = async (name: string) => {
    const svg = await plot([{ name, x: 1 }], { kind: "bar", x: "x", y: "name" }).svg();
    return Number(/translate\((-[\d.]+),[^)]*\) rotate\(-90\)[^>]*>Name</.exec(svg)?.[1]);
  };
  // A digit is over 7 pixels wide.
  expect((await titleAt("0".repeat(20))) - (await titleAt("0".repeat(29)))).toBeGreaterThan(9 * 7);
});
