import { expect, test } from "vitest";
import type { SqlValue } from "../../src/db/table.js";
import { selectCondensed } from "../../src/library/plotter-condense.js";
import { columnOf } from "../../src/plot/column.js";
import { draw } from "../../src/plot/draw.js";
import { fileColumn, mayNeedFileLines, withFilesIfNeeded } from "../../src/plot/file-lines.js";
import { Frame } from "../../src/plot/frame.js";
import { slice } from "../../src/plot/reshape.js";
import { columnsDrawn, type PlotSettings } from "../../src/plot/settings.js";
import type { ItemContext, Reducer, RowParts } from "../../src/processor/item-context.js";

const length = 104_000;
const noise = (row: number) => (Math.imul(row ^ (row >>> 7), 0x9e3779b1) >>> 0) / 2 ** 32;
const cells: Record<string, (row: number) => SqlValue> = {
  t: (row) => (row % 5003 === 0 ? null : Math.floor(row * 0.9) / 10),
  at: (row) => new Date(1.7e12 + 1500 * row).toISOString(),
  v: (row) => (row % 997 === 0 ? null : Math.round(100 * (Math.sin(row / 4000) + 1 + noise(row))) / 100),
  decades: (row) => [1e-3, 10, 0][row] ?? 10 ** (4 * noise(row) - 3),
  whole: (row) => Math.floor(300 * noise(row)),
  same: () => 2.5,
  channel: (row) => [null, "A", "B10", "B9"][row % 4],
  run: (row) => Math.floor(row / 1000),
  status: (row) => (row % 100 === 0 ? "rest" : row % 2 ? "up" : "down"),
  mafw_file: (row) => Math.floor(row / 1000) % 3,
  stray: (row) => (row === 90_000 ? "n/a" : row),
};
const names = Object.keys(cells);
const table = names.map((name) => Array.from({ length }, (_, row) => cells[name](row)));
const frame = new Frame(
  names.map((name, at) => columnOf({ name }, table[at])),
  length,
);

/** Cuts the rows into uneven parts and merges those out of order. It notes the keys of the reducers. */
function condense(settings: PlotSettings, rows = length, keys: unknown[] = []) {
  const parts = {
    columns: names.map((name) => ({ name, kind: undefined })),
    async reduce<T>(places: number[], reducer: Reducer<T>) {
      keys.push(reducer.key);
      const halves: T[][] = [[], []];
      for (let start = 0, part = 0; start < rows; part++) {
        const size = Math.min(rows - start, 1 + Math.floor(3000 * noise(part)));
        const some = Array.from({ length: size }, (_, row) =>
          places.map((place) => table[place][start + size - 1 - row]),
        );
        halves[part % 2].unshift(structuredClone(reducer.summarise(some, [])));
        start += size;
      }
      return reducer.merge(halves.map((half) => reducer.merge(half)));
    },
    giveUp(because: string) {
      throw new Error(because);
    },
  };
  const context = {
    columnsRead: async () => [],
    inParts: (_sql: string, _few: number, work: (rows: RowParts) => unknown) => work(parts as unknown as RowParts),
  };
  return selectCondensed(context as unknown as ItemContext, "", settings, undefined);
}

test.each<PlotSettings>([
  { kind: "hist", x: "v" },
  { kind: "hist", y: "whole", hue: "channel", multiple: "stack", stat: "density" },
  { kind: "hist", x: "decades", log_x: true, col: "status", stat: "percent" },
  { kind: "hist", x: "at", bin_width: 3600 },
  { kind: "hist", x: "v", bins: 37, hue: "status", slicing_dict: { status: ["up", "down"] } },
  { kind: "hist", x: "v", bins: [0.5, 1, 2.5] },
  { kind: "hist", x: "v", x_limits: [1, "auto"] },
  { kind: "hist", x: "same" },
  { kind: "line", x: "t", y: "v" },
  { kind: "line", x: "at", y: ["v", "decades"], log_y: true, row: "channel" },
  { kind: "line", x: "t", y: "whole", log_x: true, hue: "run", slicing_dict: { status: ["up", "down"] } },
])("parts draw what all the rows do: %j", async (settings) => {
  const [quick, plain]: string[][] = [[], []];
  const large = await condense(settings);
  const rows = slice(frame, settings.slicing_dict ?? {})
    .select([...columnsDrawn(settings), ...(mayNeedFileLines(settings) ? [fileColumn] : [])])
    .sorted();
  expect(large?.data.length).toBeLessThan(length);
  quick.push(JSON.stringify(draw(large?.data as Frame, settings, (text) => quick.push(text), large?.condensed)));
  plain.push(JSON.stringify(draw(withFilesIfNeeded(rows, settings), settings, (text) => plain.push(text))));
  expect(quick.slice(0, -1)).toEqual(plain.slice(0, -1));
  expect(quick.at(-1) === plain.at(-1)).toBe(true);
});

test.each<PlotSettings>([
  { kind: "hist", x: "t" },
  { kind: "line", x: "t", y: "v" },
])("rows that extend the range keep the partial results: %j", async (settings) => {
  const [before, after]: unknown[][] = [[], []];
  await condense(settings, length - 2000, before);
  await condense(settings, length, after);
  expect(after).toEqual(before);
});

test.each<[PlotSettings, string]>([
  [{ kind: "line", x: "whole", y: "v" }, "may repeat values of `x`"],
  [{ kind: "line", x: "t", y: "stray" }, '"stray" holds text'],
  [{ kind: "line", x: "t", y: "v", hue: "decades" }, "too many groups"],
  [{ kind: "line", x: "t", y: "v", sort_by: "at" }, "it sets `sort_by`"],
  [{ kind: "hist", x: "v", slicing_dict: { status: "up" } }, "up to 100,000 values"],
  [{ x: "t", y: "v" }, "neither a histogram nor a line"],
])("%j needs all its rows, and says why", async (settings, because) => {
  await expect(condense(settings)).rejects.toThrow(because);
});
