import type { PlotSettings } from "../settings.js";
import { aggregations, type Interval, type Spread, spreadOf } from "../statistics.js";

export interface Estimator {
  of(sorted: Float64Array): { readonly centre: number; readonly spread: Interval };
  /** Such as `Mean with 95% confidence interval`. */
  caption(hasSpread: boolean): string;
}

/** Reduces the values at one place as `estimator`, `errorbar` and `confidence` say. */
export function estimatorFor(settings: PlotSettings, usual: Spread): Estimator {
  const { estimator = "mean", confidence = 95 } = settings;
  // The other intervals are about the mean, and would mislead around anything else.
  const { errorbar = estimator === "mean" ? usual : estimator === "median" ? "range" : "none" } = settings;
  const around = estimator === "mean" ? "" : " about the mean";
  const meanings = {
    ci: `${confidence}% confidence interval${around}`,
    se: `±1 standard error${around}`,
    sd: `±1 standard deviation${around}`,
    pi: `central ${confidence}% of values`,
    range: "range of values",
  };
  const name = estimator.replace(/^./, (first) => first.toUpperCase());
  return {
    of: (sorted) => ({
      centre: aggregations[estimator](sorted),
      spread: errorbar === "none" ? [Number.NaN, Number.NaN] : spreadOf(sorted, errorbar, confidence),
    }),
    caption: (hasSpread) => (hasSpread && errorbar !== "none" ? `${name} with ${meanings[errorbar]}` : name),
  };
}
