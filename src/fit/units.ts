import type { Dimension } from "./model.js";

/**
 * The unit of a quantity, if all the units that it is made of are known.
 * @example unitOf({ x: -2, y: 1 }, "s", "mV") // "mV/s²"
 */
export function unitOf(
  dimension: Dimension | undefined,
  x: string | undefined,
  y: string | undefined,
): string | undefined {
  if (!dimension || (dimension.x !== 0 && !x) || (dimension.y !== 0 && !y)) return undefined;
  const powers: [string | undefined, number][] =
    x === y
      ? [[x, dimension.x + dimension.y]]
      : [
          [y, dimension.y],
          [x, dimension.x],
        ];
  const factors = powers.filter(([, power]) => power !== 0);
  if (factors.length === 1 && factors[0]?.[1] === 1) return factors[0][0];
  const side = (sign: number): string[] =>
    factors.flatMap(([unit = "", power]) => (sign * power > 0 ? raised(unit, sign * power) : []));
  const [above, below] = [side(1).join("·"), side(-1)];
  if (below.length === 0) return above || undefined;
  return `${above || "1"}/${below.length > 1 ? `(${below.join("·")})` : below[0]}`;
}

function raised(unit: string, power: number): string {
  const base = /^[\p{L}°%]+$/u.test(unit) ? unit : `(${unit})`;
  const exponent = Number(power.toFixed(3));
  return exponent === 1 ? base : `${base}${"⁰¹²³⁴⁵⁶⁷⁸⁹"[exponent] ?? `^${exponent}`}`;
}
