// What Vega exports but leaves out of its types.
import "vega";

declare module "vega" {
  export function randomLCG(seed: number): () => number;
  export function setRandom(random: () => number): void;
  export function resetSVGDefIds(): void;
  export function pathParse(path: string): unknown[];
  export function pathRender(context: object, path: unknown[]): void;
  export function boundContext(bounds: Bounds): object;
  export const textMetrics: {
    width(item: { fontSize?: number; fontWeight?: string | number; limit?: number }, text: unknown): number;
  };
}
