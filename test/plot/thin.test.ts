import { expect, test } from "vitest";
import { Axis } from "../../src/plot/axis.js";
import { type Kept, thin } from "../../src/plot/thin.js";

test("of a million markers, few are kept, each is counted, and a lone one stays", () => {
  const x = Float64Array.from({ length: 1_000_000 }, (_, at) => (at % 1000) / 1250);
  const y = x.map((_, at) => Math.floor(at / 1000) / 1000);
  x[500_001] = 0.95;
  const axis = new Axis({ title: "", type: "number", range: [0, 1] }, [], 400);
  const shape = { mark: "points", panel: 0, x, y } as const;
  const { indexes, weights } = thin([shape], [{ x: axis, y: axis }]).get(shape) as Kept;
  expect(indexes.length).toBeLessThanOrEqual(24_000);
  expect(indexes.length).toBeGreaterThan(12_000);
  expect(weights?.reduce((sum, weight) => sum + weight)).toBe(x.length);
  expect(indexes).toContain(500_001);
});
