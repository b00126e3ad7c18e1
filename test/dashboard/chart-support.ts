import type { Page } from "playwright-core";
import { expect } from "vitest";
import type { Chart, ChartAnswer } from "../../src/dashboard/chart-protocol.js";
import { getJson } from "./support.js";

/** Asks as the page does, until the answer is the last. */
export async function chartAnswer(port: number, choices: string | Record<string, string> | string[][]) {
  let answer: ChartAnswer = {};
  const ask = async () => {
    answer = await getJson(port, `/api/chart?${new URLSearchParams(choices)}`);
    return answer.askAgainMs;
  };
  await expect.poll(ask).toBeUndefined();
  return answer;
}

export async function chartOf(...args: Parameters<typeof chartAnswer>) {
  const { chart, message } = await chartAnswer(...args);
  expect(message).toBeUndefined();
  return chart as Chart;
}

/** As `[x, y, file]`. */
export const pointsOf = ({ panels, files }: Chart, kind = "points") =>
  panels
    .flatMap(({ shapes }) => shapes.filter(({ mark }) => mark === kind))
    .flatMap(({ x, y, file }) => x.map((value, at) => [value, y[at], files[[file].flat()[at] ?? (file as number)]]));

/** The markers of a chart of one panel stand where those of a Plotter's SVG do, in the same colours. */
export function expectSameMarkers({ panels: [{ x, y, shapes }] }: Chart, svg: string) {
  const along = ([start, end]: readonly number[], value: number) => (value - start) / (end - start);
  const expected = shapes
    .filter(({ mark }) => mark === "points")
    .flatMap((shape) =>
      shape.x.map((value, at) => [480 * along(x.ends, value), 320 * (1 - along(y.ends, shape.y[at])), shape.colour]),
    );
  const layers = svg.match(/<g class="mark-symbol role-mark[^>]*[^/]>.*?<\/g>/g)?.join("") ?? "";
  const drawn = [...layers.matchAll(/translate\(([^,]+),([^)]+)\)"[^>]* fill="([^"]+)"/g)];
  expect(drawn.length).toBe(expected.length);
  expect(drawn.length).toBeGreaterThan(0);
  const found = drawn.map(([, left, top, colour]) => [Number(left), Number(top), colour]);
  for (const [left, top, colour] of expected)
    expect(found).toContainEqual([expect.closeTo(left as number, 1), expect.closeTo(top as number, 1), colour]);
}

export const choicesOf = (page: Page) => new URLSearchParams(page.url().split("?")[1]);
export const rangeOf = (page: Page, side: string) => choicesOf(page).get(`${side}_range`)?.split("_").map(Number);
