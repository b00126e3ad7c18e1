import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Frame } from "../../src/plot/frame.js";
import { packSwarm } from "../../src/plot/kinds/strips.js";
import { toPng } from "../../src/plot/png.js";
import { type Kind, kinds, type PlotSettings } from "../../src/plot/settings.js";
import { plot, textsOf, times } from "./support.js";

const rows = times(60, (at) => ({ x: (at % 5) + 1, y: 2 + Math.sin(at), hue: at % 2, site: ["a", "b", "c"][at % 3] }));
const settingsOf = (kind: Kind): PlotSettings =>
  ["hist", "kde", "ecdf", "count"].includes(kind) ? { kind, x: "y", hue: "hue" } : { kind, x: "x", y: "y", hue: "hue" };

describe.each(kinds)("%s", (kind) => {
  test("equal rows in another order give equal bytes, and other rows do not", async () => {
    const settings = { ...settingsOf(kind), col: "site" };
    const first = plot(rows, settings);
    const svg = await first.svg();
    expect(first.remarks.filter((remark) => !remark.startsWith("Fit"))).toEqual([]);
    expect(
      await plot(
        times(60, (at) => rows[(at * 37) % 60]),
        settings,
      ).svg(),
    ).toBe(svg);
    expect(await plot(rows.slice(7), settings).svg()).not.toBe(svg);
  });

  test("awkward numbers give a clean picture", async () => {
    const value = fc.constantFrom(
      0,
      1,
      1,
      -1,
      0.1,
      0.1 + 0.2,
      0.3,
      1e-30,
      1e30,
      1e15 + 1,
      1e15 + 2,
      null,
      Number.POSITIVE_INFINITY,
    );
    const table = fc.array(fc.record({ x: value, y: value, hue: fc.constantFrom(1, 2, null) }), {
      minLength: 1,
      maxLength: 6,
    });
    await fc.assert(
      fc.asyncProperty(table, fc.boolean(), async (rows, log_y) => {
        const drawn = plot(rows, { ...settingsOf(kind), log_y });
        if (drawn.figure) expect(await drawn.svg()).not.toMatch(/NaN|Infinity|undefined|>null</);
        expect(drawn.remarks.filter((remark) => remark.startsWith("Vega"))).toEqual([]);
      }),
      { seed: 6, numRuns: 5 },
    );
  });
});

describe("lines", () => {
  test("replicates are averaged, with their range as a band", async () => {
    const replicates = [1, 3, 10, 20].map((y, at) => ({ x: at >> 1, y }));
    const { marks, svg } = plot(replicates, { kind: "line", x: "x", y: "y" });
    expect(marks("line").map(({ y }) => y)).toEqual([2, 15]);
    expect(marks("polygon").map(({ y }) => y)).toEqual([3, 20, 10, 1]);
    expect(textsOf(await svg())).toContain("Mean with range of values");
  });

  test("a log that repeats a time keeps its peak", () => {
    const log = [...times(20, (x) => ({ x, y: 0 })), { x: 7, y: 50 }];
    expect(plot(log, { kind: "line", x: "x", y: "y" }).marks("line")).toContainEqual(
      expect.objectContaining({ x: 7, y: 50 }),
    );
  });

  test("sort_by follows a sweep there and back", () => {
    const sweep = [0, 1, 2, 1, 0].map((x, step) => ({ x, y: step, step })).reverse();
    expect(
      plot(sweep, { kind: "line", x: "x", y: "y", sort_by: "step" })
        .marks("line")
        .map(({ x }) => x),
    ).toEqual([0, 1, 2, 1, 0]);
  });

  test("a hue that differs in every row is refused", () => {
    const distinct = times(5001, (x) => ({ x }));
    expect(() => plot(distinct, { kind: "line", x: "x", y: "x", hue: "x" })).toThrow("5001 lines");
  });

  test("several y columns get a colour and a legend entry each", async () => {
    const { marks, svg } = plot(rows.slice(0, 5), { kind: "line", x: "x", y: ["y", "hue"] });
    expect(new Set(marks("line").map(({ colour }) => colour)).size).toBe(2);
    expect(textsOf(await svg())).toEqual(expect.arrayContaining(["Value", "y", "hue"]));
  });
});

describe("thinning", () => {
  const length = 300_000;
  const column = (name: string, make: (at: number) => number) => ({
    name,
    type: "number" as const,
    levels: [],
    values: Float64Array.from({ length }, (_, at) => make(at)),
  });
  const peaks = new Map([
    [1234, 9],
    [150_001, 5],
    [222_222, -7],
  ]);
  const noise = new Frame(
    [
      column("x", (at) => at),
      column("y", (at) => peaks.get(at) ?? Math.sin(at * at)),
      column("z", (at) => Math.sin(7 * at * at)),
    ],
    length,
  );

  test.each([
    ["a line", "line", { kind: "line", x: "x" }, 5000],
    ["a scatter", "point", { x: "x" }, 24_000],
    ["a line that doubles back", "line", { kind: "line", x: "z", sort_by: "x" }, 120_000],
  ] as const)("%s keeps every peak", (_, mark, settings, most) => {
    const kept = plot(noise, { y: "y", ...settings }).marks(mark);
    expect(kept.length).toBeLessThanOrEqual(most);
    expect(
      kept
        .filter(({ y }) => Math.abs(y) > 1)
        .map(({ y }) => y)
        .sort(),
    ).toEqual([-7, 5, 9]);
  });

  test("a narrow range of a long line keeps all its points", () => {
    const kept = plot(noise, { kind: "line", x: "x", y: "y", x_limits: [1000, 1300] }).marks("line");
    expect(kept.filter(({ x }) => x >= 1000 && x <= 1300)).toHaveLength(301);
  });
});

test("whole numbers lie inside their bins, and decimal edges are exact", () => {
  const whole = plot(
    [1, 2, 2, 3].map((x) => ({ x })),
    { kind: "hist", x: "x" },
  ).marks("rect");
  expect(whole.map(({ x, y2 }) => [x, y2])).toEqual([
    [0.5, 1],
    [1.5, 2],
    [2.5, 1],
  ]);
  const tenths = plot(
    [0.1, 0.3, 0.45].map((x) => ({ x })),
    { kind: "hist", x: "x", bin_width: 0.1 },
  ).marks("rect");
  expect(tenths.map(({ x }) => x)).toEqual([0.1, 0.3, 0.4]);
});

test("a stacked histogram in percent sums to 100", () => {
  const bars = plot(rows, { kind: "hist", x: "y", hue: "site", multiple: "stack", stat: "percent" }).marks("rect");
  expect(bars.reduce((sum, { y, y2 }) => sum + y2 - y, 0)).toBeCloseTo(100, 9);
});

test("an ECDF rises by one step at each value", () => {
  const steps = plot([{ x: 5 }, { x: 3 }], { kind: "ecdf", x: "x" }).marks("line");
  expect(steps.map(({ x, y }) => [x, y])).toEqual([
    [3, 0],
    [3, 0.5],
    [5, 0.5],
    [5, 1],
  ]);
});

test("no two discs of a swarm overlap, and too many become a strip", () => {
  const heights = Float64Array.from(times(200, (at) => Math.round(40 * Math.sin(at)))).sort();
  const offsets = packSwarm(heights, 5, 500);
  const gaps = times(200, (a) => times(a, (b) => Math.hypot(heights[a] - heights[b], offsets[a] - offsets[b]))).flat();
  expect(Math.min(...gaps)).toBeGreaterThan(5 - 1e-6);
  expect(
    plot(
      times(5000, () => ({ y: 1 })),
      { kind: "swarm", y: "y" },
    ).remarks,
  ).toEqual([expect.stringContaining("as a strip")]);
});

test("a heat map shows the mean in each cell", () => {
  const cells = [
    ["a", 1],
    ["a", 2],
    ["b", 7.25],
  ].map(([x, hue]) => ({ x, y: "c", hue }));
  const { marks } = plot(cells, { kind: "heatmap", x: "x", y: "y", hue: "hue", annotate: true });
  expect(marks("text").map(({ x, text }) => [x, text])).toEqual([
    [0, "1.50"],
    [1, "7.25"],
  ]);
});

test("a line with error bars marks its points, unless they are very many", () => {
  const markers = (length: number, settings: object) => {
    const rows = Array.from({ length }, (_, x) => ({ x, y: x, dy: 0.1 }));
    return plot(rows, { kind: "line", x: "x", y: "y", ...settings })
      .marks("point")
      .filter(({ symbol }) => symbol === "circle").length;
  };
  const bars = { y_error: "dy" };
  expect([markers(30, bars), markers(30, {}), markers(30, { ...bars, marker_size: 0 }), markers(101, bars)]).toEqual([
    30, 0, 0, 0,
  ]);
});

test("error bars reach the error to each side", () => {
  const { marks } = plot([{ x: 1, y: 10, dx: 0.5, dy: 2 }], { x: "x", y: "y", x_error: "dx", y_error: "dy" });
  expect(marks("rule")).toMatchObject([
    { x: 0.5, x2: 1.5, y: 10, y2: 10 },
    { x: 1, x2: 1, y: 8, y2: 12 },
  ]);
});

test("categories are in natural order, after those that `order` names", async () => {
  const runs = ["run10", "run2", "run1", "blank"].map((x) => ({ x }));
  const texts = textsOf(await plot(runs, { kind: "count", x: "x", order: ["run2", "gone"] }).svg());
  expect(texts.slice(0, 4)).toEqual(["run2", "blank", "run1", "run10"]);
});

test("a few numbers as hue get distinct colours, and a palette may name them", () => {
  const colours = (palette?: PlotSettings["palette"]) =>
    plot(
      [0.1, 0.5].map((hue) => ({ x: hue, y: 1, hue })),
      { x: "x", y: "y", hue: "hue", palette },
    )
      .marks("point")
      .map(({ colour }) => colour);
  expect(colours()).toEqual(["#0072b2", "#d55e00"]);
  expect(colours({ "0.5": "teal" })).toEqual(["#0072b2", "teal"]);
  expect(() => colours("virdis")).toThrow('Did you mean "viridis"?');
});

test("rows that cannot be drawn are counted", () => {
  const values = [1, 0, -1, null].map((y) => ({ x: 1, y }));
  expect(plot(values, { x: "x", y: "y", log_y: true }).remarks).toEqual([
    expect.stringMatching(/^3 of 4 rows are not drawn/),
  ]);
  expect(plot(values.slice(3), { x: "x", y: "y" }).figure).toBeUndefined();
});

test.each<[PlotSettings, string]>([
  [{ x: "x", y: "yy" }, 'no column "yy". Did you mean "y"?'],
  [{ x: "x" }, "needs both"],
  [{ x: "x", y: "y", bins: 5 }, "`bins` has no effect on a scatter plot"],
  [{ x: "x", y: "y", output: "a.eps" }, "must end in .png, .svg or .pdf"],
  [{ x: "x", y: "mixed" }, '"mixed" holds text such as "n/a"'],
  [{ kind: "box", x: "x", y: "mixed" }, '"mixed" holds text such as "n/a"'],
  [{ kind: "kde", x: "site" }, "needs numbers"],
  [{ x: "site", y: "y", log_x: true }, "A log axis needs numbers"],
  [{ x: "x", y: "y", log_y: true, y_limits: [0, 1] }, "a number above zero"],
  [{ x: "x", y: "y", row: "y", col: "x" }, "300 panels"],
  [{ kind: "hist", x: "y", bin_width: 1e-9 }, "more than 2000 bins"],
  [{ kind: "bar", x: "site", y: "y", y_error: "x" }, "needs a single row"],
])("%j is refused", (settings, message) => {
  expect(() =>
    plot(
      rows.map((row, at) => ({ ...row, mixed: at ? at : "n/a" })),
      settings,
    ),
  ).toThrow(message);
});

test("text is drawn in a PNG without any font of the system, and a missing glyph is reported", async () => {
  const remarks: string[] = [];
  const png = async (x_label: string) =>
    toPng(await plot(rows, { x: "x", y: "y", x_label }).svg(), { scale: 1, fonts: [] }, (text) => remarks.push(text));
  const [ohms, again, micro] = [await png("Ω"), await png("Ω"), await png("µ")];
  expect([ohms.equals(again), ohms.equals(micro), remarks]).toEqual([true, false, []]);
  await png("温");
  expect(remarks).toEqual([expect.stringContaining("The font lacks 温")]);
});
