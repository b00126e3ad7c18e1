// Exact arithmetic on doubles and whole numbers, all of which are a whole number times a power of two.

export type Dyadic = readonly [whole: bigint, exponent: number];

const bits = new DataView(new ArrayBuffer(8));

/** Of a finite number. */
export function dyadicOf(value: number | bigint): Dyadic {
  if (typeof value === "bigint" || Number.isInteger(value)) return [BigInt(value), 0];
  bits.setFloat64(0, value);
  const biased = (bits.getUint16(0) >> 4) & 0x7ff;
  const whole = BigInt.asUintN(52, bits.getBigUint64(0)) | (biased === 0 ? 0n : 1n << 52n);
  return [value < 0 ? -whole : whole, Math.max(biased, 1) - 1075];
}

export const plus = ([a, i]: Dyadic, [b, j]: Dyadic): Dyadic =>
  i < j ? [a + (b << BigInt(j - i)), i] : [(a << BigInt(i - j)) + b, j];
export const minus = (a: Dyadic, [b, j]: Dyadic): Dyadic => plus(a, [-b, j]);
export const times = ([a, i]: Dyadic, [b, j]: Dyadic): Dyadic => [a * b, i + j];

/** The nearest double. The divisor is positive. */
export function quotient(a: Dyadic, b: Dyadic): number {
  return scaled(...rounded(a, b));
}

/** The square root of a quotient, which itself may be beyond the range of doubles. */
export function rootOfQuotient(a: Dyadic, b: Dyadic): number {
  const [value, exponent] = rounded(a, b);
  return scaled(Math.sqrt(value * 2 ** (exponent & 1)), exponent >> 1);
}

/** A quotient as a double near 1 and a power of two. */
function rounded([a, i]: Dyadic, [b, j]: Dyadic): [value: number, exponent: number] {
  if (a === 0n) return [0, 0];
  const size = a < 0n ? -a : a;
  const shift = 72 + 4 * (b.toString(16).length - size.toString(16).length);
  const [above, below] = shift > 0 ? [size << BigInt(shift), b] : [size, b << BigInt(-shift)];
  const whole = above / below;
  // The last bit stands for the remainder, so that what is just past a tie rounds up.
  const value = Number(whole * below === above ? whole : whole | 1n) / 2 ** 72;
  return [a < 0n ? -value : value, i - j - shift + 72];
}

/** In two steps, because the power of two may be out of range where the product is not. */
const scaled = (value: number, exponent: number): number =>
  value * 2 ** (exponent >> 1) * 2 ** (exponent - (exponent >> 1));
