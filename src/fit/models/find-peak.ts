import type { Points } from "../model.js";

export interface RoughPeak {
  readonly center: number;
  /** The full width, at about half the height. */
  readonly width: number;
  /** How much of χ² it explains. */
  readonly score: number;
}

/**
 * The raised and the lowered stretch that best fit the points as a box on a level. Every width is tried, so that neither
 * noise nor one high sample is taken for a broad, low peak. With `near`, the box must hold the point next to that x.
 */
export function findPeakAndDip({ x, y, weights }: Points, near?: number): [peak: RoughPeak, dip: RoughPeak] {
  const { length } = x;
  const [totals, moments] = [new Float64Array(length + 1), new Float64Array(length + 1)];
  for (let at = 0; at < length; at++) {
    const weight = (weights[at] as number) ** 2;
    totals[at + 1] = (totals[at] as number) + weight;
    moments[at + 1] = (moments[at] as number) + weight * ((y[at] as number) - (y[0] as number));
  }
  const total = totals[length] as number;
  const mean = (moments[length] as number) / total;
  const held = near === undefined ? undefined : x.findLastIndex((value, at) => at === 0 || value <= near);
  const span = (x[length - 1] as number) - (x[0] as number);
  const none = { center: (x[0] as number) + span / 2, width: span / 2, score: 0 };
  const best: [RoughPeak, RoughPeak] = [none, none];
  for (let count = 1; count < length; count = Math.ceil(count * 1.4)) {
    const stride = Math.ceil(count / 6);
    for (let from = 0; from + count <= length; from += stride) {
      const to = from + count;
      // Only a box that is about centred on the given place belongs to it.
      if (held !== undefined && Math.abs(from + (count - 1) / 2 - held) > count / 4) continue;
      const inside = (totals[to] as number) - (totals[from] as number);
      const excess = (moments[to] as number) - (moments[from] as number) - mean * inside;
      const score = (excess / inside) * (excess / (total - inside)) * total;
      const side = excess > 0 ? 0 : 1;
      if (!(score > best[side].score && Number.isFinite(score))) continue;
      const [left, right] = [x[from] as number, x[to - 1] as number];
      const outer = (x[Math.min(to, length - 1)] as number) - (x[Math.max(from - 1, 0)] as number);
      best[side] = { center: (left + right) / 2, width: (right - left + outer) / 2 || span / length, score };
    }
  }
  return best;
}
