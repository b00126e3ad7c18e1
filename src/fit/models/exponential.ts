import { byChiSquared, Linearisation, solveLinear } from "../linearisation.js";
import { type Curve, endsOf, type Model, reportedAs, sampleOf } from "../model.js";

/** The amplitude is that at x = 0, unless zero is more than so many spans of the data, or time constants, away. */
const reach = { spans: 10, taus: 100 };

export const exponential: Model = {
  equation: "amplitude · exp(−(x − x0) / tau) + offset",
  parameters: [
    { name: "amplitude", dimension: { x: 0, y: 1 } },
    { name: "tau", dimension: { x: 1, y: 0 } },
    { name: "offset", dimension: { x: 0, y: 1 } },
  ],
  hasOrigin: true,
  prepare(points, start) {
    const [first, last] = endsOf(points);
    // The solver has the amplitude at the end where the exponential is greatest, and the rate in place of tau.
    const anchorOf = (rate: number): number => (rate > 0 ? first : last);
    const curve: Curve = (x, parameters, gradient) => {
      const rate = parameters[1] as number;
      const distance = x - anchorOf(rate);
      const shape = Math.exp(-rate * distance);
      if (gradient) {
        gradient[0] = shape;
        gradient[1] = -(parameters[0] as number) * shape * distance;
        gradient[2] = 1;
      }
      return (parameters[0] as number) * shape + (parameters[2] as number);
    };
    const origin = ([, rate = 0]: readonly number[]): number =>
      Math.abs(first) <= Math.min(reach.spans * (last - first), reach.taus / Math.abs(rate)) ? 0 : first;

    const tau = start.get("tau");
    const rates = tau ? [1 / tau] : ratesFor(points.x);
    const linear = new Linearisation(curve, sampleOf(points, 2000), [0, 2]);
    const [best] = rates.map((rate) => solveLinear(linear, [0, rate, 0])).sort(byChiSquared);
    return {
      curve,
      starts: best ? [best.parameters] : [],
      origin,
      report(found) {
        const [height, rate] = found as [number, number];
        const distance = anchorOf(rate) - origin(found);
        const growth = Math.exp(rate * distance);
        return [
          { value: height * growth, gradient: [growth, height * growth * distance, 0] },
          { value: 1 / rate, gradient: [0, -1 / rate ** 2, 0] },
          reportedAs(found, 2),
        ];
      },
    };
  },
};

/** Decays and growths, from nearly straight to over within the step at that end. */
function ratesFor(x: Float64Array): number[] {
  const [first, last] = [x[0] as number, x[x.length - 1] as number];
  const rates: number[] = [];
  const steps = [
    (x.find((value) => value > first) as number) - first,
    (x.findLast((value) => value < last) as number) - last,
  ];
  for (const step of steps) {
    for (let tau = 30 * (last - first), count = 0; tau >= Math.abs(step) && count < 40; tau /= 2.5, count++)
      rates.push(Math.sign(step) / tau);
  }
  return rates;
}
