import { Axis } from "./axis.js";
import type { Drawing, Legend } from "./drawing.js";
import type { Spec } from "./figure.js";
import { textWidth } from "./font.js";
import { layersOf } from "./layers.js";
import type { Scene, Side } from "./scene.js";
import { evenlySpaced } from "./statistics.js";
import { fontSizes } from "./theme.js";
import { type Panel, thin } from "./thin.js";
import type { Tick } from "./ticks.js";

const panelGap = 16;

/** Lays a drawing out as Vega-Lite. Users' text goes in only as values, never as a field name or an expression. */
export function compose(scene: Scene, drawing: Drawing): Spec {
  const { settings, panelTitles, panelsPerRow, width } = scene;
  const panels = panelsOf(scene, drawing);
  const kept = thin(drawing.shapes, panels);
  const datasets: Record<string, Spec[]> = { none: [] };
  const texts = new Texts();

  const views = panels.map((panel, at): Spec => {
    const shapes = drawing.shapes.filter((shape) => shape.panel === at);
    const layer = layersOf(shapes, kept, panel).map(({ mark, encoding, rows }, index): Spec => {
      const name = `panel${at}_layer${index}`;
      datasets[name] = rows;
      return { data: { name }, mark, encoding };
    });
    // A layer without rows carries the legend, and keeps the axes of an empty panel.
    const legend = at === 0 && settings.legend !== false && drawing.legend;
    const encoding = legend ? legendOf(legend, settings.legend === "bottom", texts) : {};
    layer.push({ data: { name: "none" }, mark: { type: "point", filled: true, opacity: 1 }, encoding });
    const [isLowest, isLeftmost] = [at + panelsPerRow >= panels.length, at % panelsPerRow === 0];
    return {
      width,
      height: panel.y.length,
      ...(panelTitles[at] && {
        title: { text: wrap(panelTitles[at], fontSizes.label, width), fontSize: fontSizes.label, offset: 5 },
      }),
      encoding: {
        x: channelOf("x", panel.x, { titled: isLowest, labelled: isLowest || settings.share_x === false }, texts),
        y: channelOf("y", panel.y, { titled: isLeftmost, labelled: isLeftmost || settings.share_y === false }, texts),
      },
      layer,
    };
  });

  const room = panelsPerRow * (width + panelGap) + 40;
  const [text, subtitle] = [
    wrap(settings.title, fontSizes.title, room),
    wrap(settings.caption ?? drawing.caption, fontSizes.caption, room),
  ];
  const faceted = panelTitles[0] !== "" || panels.length > 1;
  const title = text
    ? { text, subtitle }
    : subtitle && { text: subtitle, fontSize: fontSizes.caption, color: "#595959", offset: 6 };
  return {
    ...(faceted ? { concat: views, columns: panelsPerRow, spacing: panelGap, align: "each" } : views[0]),
    ...(title && { title: { ...title, anchor: "middle", frame: faceted ? "bounds" : "group" } }),
    params: texts.params,
    datasets,
    config: settings.config ?? {},
  };
}

/** Labels are looked up in signals, so that no text becomes part of an expression. */
class Texts {
  readonly params: { name: string; value: unknown }[] = [];
  readonly #names = new Map<string, string>();

  guideFor(ticks: readonly Tick[]): { values: number[]; labelExpr: string } {
    const key = JSON.stringify(ticks);
    const values = ticks.map(({ value }) => value);
    let name = this.#names.get(key);
    if (!name) {
      name = `ticks${this.#names.size}`;
      this.#names.set(key, name);
      this.params.push({ name, value: { values, labels: ticks.map(({ label }) => label) } });
    }
    return { values, labelExpr: `${name}.labels[indexof(${name}.values, datum.value)]` };
  }
}

export function panelsOf(scene: Scene, drawing: Drawing): Panel[] {
  const [xAxes, { beneath }] = [axesOf(scene, drawing, "x"), drawing];
  if (!beneath) return axesOf(scene, drawing, "y").map((y, at) => ({ x: xAxes[at] as Axis, y }));
  return [drawing.y, beneath].map((measure, panel) => {
    const values = drawing.shapes.flatMap((shape) => (shape.panel === panel ? [shape.y, shape.y2 ?? []] : []));
    return { x: xAxes[0] as Axis, y: new Axis(measure, values, panel === 0 ? scene.height : 0.3 * scene.height) };
  });
}

/** For each panel. */
function axesOf({ settings, panelTitles, width, height }: Scene, drawing: Drawing, side: Side): Axis[] {
  const axisFor = (panel?: number): Axis => {
    const shapes = drawing.shapes.filter((shape) => panel === undefined || shape.panel === panel);
    const values = shapes.flatMap((shape) => [shape[side], shape[`${side}2`] ?? []]);
    return new Axis(drawing[side], values, side === "x" ? width : height);
  };
  const shared = settings[`share_${side}`] === false ? undefined : axisFor();
  return panelTitles.map((_, panel) => shared ?? axisFor(panel));
}

const widthOf = ({ label }: Tick): number =>
  Math.max(...[label].flat().map((line) => textWidth(line, fontSizes.label)));

/** Whether each label has room beside the next. */
function fitAcross(axis: Axis, ticks: readonly Tick[]): boolean {
  const named = ticks.filter(({ label }) => label !== "");
  return named.slice(1).every((tick, at) => {
    const before = named[at] as Tick;
    return Math.abs(axis.place(tick.value) - axis.place(before.value)) > (widthOf(tick) + widthOf(before)) / 2 + 8;
  });
}

function channelOf(side: Side, axis: Axis, shown: { titled: boolean; labelled: boolean }, texts: Texts): Spec {
  const { title, log, ticks: named, tight } = axis.measure;
  let ticks = axis.ticks(side === "x" ? 70 : 50);
  if (side === "x" && !named && !fitAcross(axis, ticks)) ticks = axis.ticks(120);
  const slanted = side === "x" && !fitAcross(axis, ticks);
  if (named) {
    const stride = Math.ceil((ticks.length * (fontSizes.label + (slanted ? 5 : 1))) / axis.length);
    ticks = ticks.filter((_, at) => at % stride === 0);
  }
  const { values, labelExpr } = texts.guideFor(ticks);
  const minor = `${labelExpr} === ''`;
  return {
    field: side,
    type: "quantitative",
    scale: { type: log ? "log" : "linear", domain: axis.ends, nice: false, ...(!log && { zero: false }) },
    axis: {
      title: (shown.titled && wrap(title, fontSizes.heading, axis.length + 40)) || null,
      labels: shown.labelled,
      values,
      labelExpr,
      labelOverlap: false,
      labelFlush: false,
      labelLimit: 220,
      ...(slanted && { labelAngle: -45, labelAlign: "right", labelBaseline: "top" }),
      ...((named || tight) && { grid: false }),
      ...(log && { tickSize: { expr: `${minor} ? 3 : 5` }, gridOpacity: { expr: `${minor} ? 0.4 : 1` } }),
    },
  };
}

function legendOf(legend: Legend, below: boolean, texts: Texts): Spec {
  const common = { title: legend.title ? asTitle(legend.title) : null, orient: below ? "bottom" : "right" };
  if ("axis" in legend) {
    const { axis, ramp } = legend;
    const range = Array.from(evenlySpaced(0, 1, 33), (at) => ramp(axis.ends[0] < axis.ends[1] ? at : 1 - at));
    const ticks = axis.ticks(below ? 70 : 40).filter(({ label }) => label !== "");
    const guide = texts.guideFor(
      ticks.map(({ value, label }) => ({ value, label: [label].flat().toReversed().join(" ") })),
    );
    const scale = {
      type: axis.measure.log ? "log" : "linear",
      domain: axis.range,
      range,
      nice: false,
      interpolate: "rgb",
    };
    return {
      color: {
        field: "hue",
        type: "quantitative",
        scale,
        legend: { ...common, ...guide, gradientLength: axis.length },
      },
    };
  }
  const domain = legend.labels.map((_, at) => at);
  const { labelExpr } = texts.guideFor(legend.labels.map((label, value) => ({ value, label })));
  const isLine = legend.symbols[0] === "stroke";
  const guide = {
    ...common,
    labelExpr,
    symbolType: { expr: `${JSON.stringify(legend.symbols)}[datum.value]` },
    symbolOpacity: 1,
    symbolLimit: 60,
    columns: below ? 4 : Math.min(3, Math.ceil(domain.length / 20)),
    ...(isLine ? { symbolSize: 300, symbolStrokeWidth: 2.5 } : { symbolSize: 80, symbolStrokeWidth: 0 }),
  };
  const scale = { domain, range: legend.colours };
  return { [isLine ? "stroke" : "fill"]: { field: "hue", type: "nominal", scale, legend: guide } };
}

/** Vega mistakes a title such as `constructor` for a member of its own objects. It trims the space when it draws. */
const asTitle = (text: string): string => (text in Object.prototype ? `${text} ` : text);

/** Breaks a text into lines at its own line ends, and between words where it is wider than the room. */
function wrap(text: string | undefined, size: number, room: number): string[] | undefined {
  if (!text) return undefined;
  return text.split(/\r?\n/).flatMap((paragraph) => {
    const lines: string[] = [];
    for (const word of paragraph.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length > 0 && textWidth(longer, size) <= room) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines.map(asTitle);
  });
}
