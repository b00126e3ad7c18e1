/** A function of one number, and its derivative, which may use the function's value. */
export interface MathFunction {
  of(value: number): number;
  slope(value: number, result: number): number;
}

const log: MathFunction = { of: Math.log, slope: (value) => 1 / value };
const asin: MathFunction = { of: Math.asin, slope: (value) => 1 / Math.sqrt(1 - value * value) };
const acos: MathFunction = { of: Math.acos, slope: (value) => -1 / Math.sqrt(1 - value * value) };
const atan: MathFunction = { of: Math.atan, slope: (value) => 1 / (1 + value * value) };

/** All that a formula can call. */
export const functions: ReadonlyMap<string, MathFunction> = new Map(
  Object.entries<MathFunction>({
    exp: { of: Math.exp, slope: (_, result) => result },
    log,
    ln: log,
    log10: { of: Math.log10, slope: (value) => Math.LOG10E / value },
    sqrt: { of: Math.sqrt, slope: (_, result) => 0.5 / result },
    abs: { of: Math.abs, slope: Math.sign },
    sin: { of: Math.sin, slope: Math.cos },
    cos: { of: Math.cos, slope: (value) => -Math.sin(value) },
    tan: { of: Math.tan, slope: (_, result) => 1 + result * result },
    ...{ asin, acos, atan, arcsin: asin, arccos: acos, arctan: atan },
    sinh: { of: Math.sinh, slope: Math.cosh },
    cosh: { of: Math.cosh, slope: Math.sinh },
    tanh: { of: Math.tanh, slope: (_, result) => 1 - result * result },
    erf: { of: erf, slope: (value) => (2 / Math.sqrt(Math.PI)) * Math.exp(-value * value) },
  }),
);

/** By the series whose terms all have one sign, so that nothing cancels. Beyond 6, it rounds to 1. */
function erf(value: number): number {
  if (!(Math.abs(value) < 6)) return Math.sign(value);
  let sum = value;
  for (let odd = 3, term = value; Math.abs(term) > 1e-17 * Math.abs(sum); odd += 2) {
    term *= (2 * value * value) / odd;
    sum += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-value * value) * sum;
}
