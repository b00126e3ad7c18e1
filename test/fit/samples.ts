/** Uniform and normal numbers that depend only on the seed. */
export function randomOf(seed: number) {
  let state = seed * 7919 + Number(process.env.MAFW_TEST_SEED ?? 0);
  const uniform = (low = 0, high = 1) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return low + ((high - low) * (((mixed ^ (mixed >>> 15)) >>> 0) + 0.5)) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(uniform(0, 2 * Math.PI)) };
}

export const grid = (from: number, to: number, count: number) =>
  Float64Array.from({ length: count }, (_, at) => from + ((to - from) * at) / (count - 1));

export const bell = (x: number, center: number, sigma: number) => Math.exp(-0.5 * ((x - center) / sigma) ** 2);
