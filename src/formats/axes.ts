function decimalsOf(value: number): number {
  const [, fraction = "", exponent] = /(?:\.(\d+))?e(.*)/.exec(value.toExponential()) ?? [];
  return Math.max(0, fraction.length - Number(exponent));
}

/** Two decimals as whole numbers over a power of ten. Doubles hold such powers exactly up to 1e22. */
function asFractions(a: number, b: number): [a: number, b: number, scale: number] {
  const places = Math.max(decimalsOf(a), decimalsOf(b));
  const scale = places <= 22 ? Number(`1e${places}`) : Number.NaN;
  return [Math.round(a * scale), Math.round(b * scale), scale];
}

/** Below this, a product that was rounded to a whole number is the intended one. */
const exactBelow = 1e15;

/** `start + step * count`, worked out in decimal where that fits a double: three steps of 0.1 are 0.3. */
export function linear(start: number, step: number): (count: number) => number {
  if (start === 0 && step === 1) return (count) => count;
  const [first, each, scale] = asFractions(start, step);
  return (count) => {
    if (!Number.isInteger(count)) return Number((start + step * count).toPrecision(15));
    return Math.abs(first) + Math.abs(each * count) < exactBelow
      ? (first + each * count) / scale
      : start + step * count;
  };
}

/** The positions of `count` evenly spaced points, of which the first and the last are given. */
export function evenlySpaced(first: number, last: number, count: number): (index: number) => number {
  const steps = Math.max(1, count - 1);
  const [a, b, scale] = asFractions(first, last);
  if (Math.max(Math.abs(a), Math.abs(b)) * steps < exactBelow)
    return (at) => (a * (steps - at) + b * at) / (steps * scale);
  return (at) => (at === steps ? last : first + ((last - first) * at) / steps);
}
