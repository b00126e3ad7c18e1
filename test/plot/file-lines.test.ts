import { expect, test } from "vitest";
import { draw } from "../../src/plot/draw.js";
import { fileColumn, withFilesIfNeeded } from "../../src/plot/file-lines.js";
import { Frame } from "../../src/plot/frame.js";
import { columnsDrawn, type PlotSettings } from "../../src/plot/settings.js";

/** Each file is its values of `x`, and has the colour "a" unless one is given. */
function drawn(files: (number | null)[][], more: PlotSettings = {}, colours = "", ids = files.map((_, at) => at)) {
  const settings: PlotSettings = { kind: "line", x: "x", y: "y", hue: "colour", ...more };
  const rows = files.flatMap((xs, file) =>
    xs.map((x, row) => ({ x, y: file, row, colour: colours[file] ?? "a", [fileColumn]: ids[file] })),
  );
  const data = Frame.fromRows(rows).select([...columnsDrawn(settings), fileColumn]);
  return draw(withFilesIfNeeded(data.sorted(), settings), settings, () => {})?.spec as {
    layer: { mark: { type: string; filled?: boolean }; data: { name: string } }[];
    datasets: Record<string, { series: number; y: number }[]>;
  };
}

/** The values of `y` along each line. */
function linesOf({ layer, datasets }: ReturnType<typeof drawn>) {
  const points = layer
    .filter(({ mark }) => mark.type === "line" && !mark.filled)
    .flatMap(({ data }) => datasets[data.name]);
  return [...new Set(points.map(({ series }) => series))].map((one) =>
    points
      .filter(({ series }) => series === one)
      .map(({ y }) => y)
      .join(" "),
  );
}

test("files whose values of x differ get a line each", () => {
  expect(
    linesOf(
      drawn([
        [0, 2, 4],
        [1, 3],
      ]),
    ),
  ).toEqual(["0 0 0", "1 1"]);
  expect(
    linesOf(
      drawn([
        [0, 1, 4],
        [0, 2, 4],
      ]),
    ),
  ).toEqual(["0 0 0", "1 1 1"]);
  expect(
    linesOf(
      drawn([
        [0, 1],
        [2, 3],
      ]),
    ),
  ).toEqual(["0 0", "1 1"]);
});

test("files on one grid are averaged, unless each row is drawn or they are too few for that", () => {
  expect(
    linesOf(
      drawn([
        [0, 1, null],
        [0, 1],
      ]),
    ),
  ).toEqual(["0.5 0.5"]);
  expect(
    linesOf(
      drawn(
        [
          [0, 1],
          [0, 1],
        ],
        { sort_by: "row" },
      ),
    ),
  ).toEqual(["0 0", "1 1"]);
  expect(
    linesOf(
      drawn(
        [
          [0, 1],
          [0, 1],
          [0, 1, 2, 3],
        ],
        {},
        "aab",
      ),
    ),
  ).toEqual(["0 0", "1 1", "2 2 2 2"]);
});

test("files with one x each are the points of one line", () => {
  expect(linesOf(drawn([[4], [77], [300]]))).toEqual(["0 1 2"]);
  expect(
    linesOf(
      drawn([
        [4, 4],
        [77, 77],
      ]),
    ),
  ).toEqual(["0 1"]);
});

test("the ids of the files leave no trace in the picture", () => {
  const files = [
    [0, 2],
    [0, 3],
    [1, 2],
  ];
  expect(drawn(files, {}, "", [9, 5, 1])).toEqual(drawn(files));
});
