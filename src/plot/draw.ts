import { compose } from "./compose.js";
import type { Drawing } from "./drawing.js";
import type { Figure } from "./figure.js";
import type { Frame } from "./frame.js";
import { bar, count, point } from "./kinds/bars.js";
import { box, boxen, violin } from "./kinds/boxes.js";
import { ecdf, hist, kde } from "./kinds/distributions.js";
import { heatmap } from "./kinds/heatmap.js";
import { line } from "./kinds/line.js";
import { regression } from "./kinds/regression.js";
import { scatter } from "./kinds/scatter.js";
import { strip, swarm } from "./kinds/strips.js";
import type { Condensed } from "./large/condensed.js";
import { rawFigure } from "./raw.js";
import { Scene } from "./scene.js";
import type { Kind, PlotSettings } from "./settings.js";

const painters: Record<Kind, (scene: Scene) => Drawing> = {
  ...{ scatter, line, regression, heatmap, hist, kde, ecdf },
  ...{ strip, swarm, box, violin, boxen, point, bar, count },
};

export const drawingOf = (scene: Scene): Drawing => painters[scene.settings.kind ?? "scatter"](scene);

/** Undefined if no row can be drawn. The rows must be sorted, as `Frame.sorted` does with `columnsDrawn`. */
export function draw(
  data: Frame,
  settings: PlotSettings,
  remark: (text: string) => void,
  condensed?: Condensed,
): Figure | undefined {
  if (settings.vega_lite) return rawFigure(data, settings);
  const scene = new Scene(data, settings, remark, condensed);
  if (scene.data.length === 0) return undefined;
  return { spec: compose(scene, drawingOf(scene)) };
}
