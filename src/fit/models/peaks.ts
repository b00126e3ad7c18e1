import { Linearisation, solveLinear } from "../linearisation.js";
import { type Curve, type Model, reportedAs } from "../model.js";
import { findPeakAndDip } from "./find-peak.js";

/** A peak and a dip are both tried unless one explains this many times as much as the other. */
const clearLead = 2.5;

const gaussianCurve: Curve = (x, parameters, gradient) => {
  const amplitude = parameters[0] as number;
  const sigma = parameters[2] as number;
  const distance = (x - (parameters[1] as number)) / sigma;
  // Further out it is below 1e-48. Products of such numbers underflow, which processors do very slowly.
  const shape = Math.abs(distance) > 15 ? 0 : Math.exp(-0.5 * distance * distance);
  if (gradient) {
    gradient[0] = shape;
    gradient[1] = (amplitude * shape * distance) / sigma;
    gradient[2] = gradient[1] * distance;
    gradient[3] = 1;
  }
  return amplitude * shape + (parameters[3] as number);
};

const lorentzianCurve: Curve = (x, parameters, gradient) => {
  const amplitude = parameters[0] as number;
  const gamma = parameters[2] as number;
  const distance = (x - (parameters[1] as number)) / gamma;
  const shape = 1 / (1 + distance * distance);
  if (gradient) {
    gradient[0] = shape;
    gradient[1] = (2 * amplitude * shape * shape * distance) / gamma;
    gradient[2] = gradient[1] * distance;
    gradient[3] = 1;
  }
  return amplitude * shape + (parameters[3] as number);
};

export const gaussian = peakModel(
  "amplitude · exp(−(x − center)² / (2 sigma²)) + offset",
  gaussianCurve,
  "sigma",
  2 * Math.sqrt(2 * Math.LN2),
);

export const lorentzian = peakModel("amplitude / (1 + ((x − center) / gamma)²) + offset", lorentzianCurve, "gamma", 2);

/** `fullWidth` is the full width at half the height, in units of the parameter `widthName`. */
function peakModel(equation: string, curve: Curve, widthName: string, fullWidth: number): Model {
  return {
    equation,
    parameters: [
      { name: "amplitude", dimension: { x: 0, y: 1 } },
      { name: "center", dimension: { x: 1, y: 0 } },
      { name: widthName, dimension: { x: 1, y: 0 } },
      { name: "offset", dimension: { x: 0, y: 1 } },
    ],
    prepare(points, start) {
      const [peak, dip] = findPeakAndDip(points, start.get("center"));
      const amplitude = start.get("amplitude");
      const plausible = [peak, dip].filter(({ score }) => clearLead * score >= Math.max(peak.score, dip.score));
      const linear = new Linearisation(curve, points, [0, 3]);
      const starts = (amplitude ? [amplitude > 0 ? peak : dip] : plausible).map(({ center, width }) => {
        const shape = [0, start.get("center") ?? center, start.get(widthName) ?? width / fullWidth, 0];
        const [height, , , level] = solveLinear(linear, shape).parameters;
        return shape.with(0, amplitude ?? (height as number)).with(3, start.get("offset") ?? (level as number));
      });
      return {
        curve,
        starts,
        report: (found) => found.map((value, at) => reportedAs(found, at, at === 2 && value < 0 ? -1 : 1)),
      };
    },
  };
}
