// Parts of Vega that load much more quickly than all of it, and have no types of their own.

declare module "vega-scale" {
  export function interpolateColors(colours: readonly string[]): (fraction: number) => string;
  export function scheme(name: string): readonly string[] | ((fraction: number) => string) | undefined;
}

declare module "vega-statistics" {
  export function randomLCG(seed: number): () => number;
}
