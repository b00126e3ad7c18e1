/** Noise between 1 and 2, the same each time. */
export const wobble = (at: number) => Number((1 + ((Math.sin(at * at + 1) * 1000) % 1) ** 2).toFixed(4));

/** A CSV text of 40 rows. */
export const table = (header: string, row: (at: number) => unknown[]) =>
  `${[header, ...Array.from({ length: 40 }, (_, at) => row(at).join(","))].filter(Boolean).join("\n")}\n`;
