// Draws a panel on a canvas.

import type { ChartShape } from "../../chart-protocol.js";
import { fonts, type Layout, lineHeight, linesOf, margins } from "./layout.js";
import { ofMark, placeOn } from "./marks.js";
import type { Theme } from "./theme.js";

type Pen = CanvasRenderingContext2D;

/** Vega's markers, with a radius of 1. */
export const symbols: Readonly<Record<string, string>> = {
  circle: "M1,0A1,1 0 0 1 -1,0A1,1 0 0 1 1,0Z",
  square: "M-.9,-.9H.9V.9H-.9Z",
  "triangle-up": "M0,-1.1L1.1,.8H-1.1Z",
  "triangle-down": "M0,1.1L1.1,-.8H-1.1Z",
  "triangle-right": "M1.1,0L-.8,1.1V-1.1Z",
  diamond: "M0,-1.2L1.2,0L0,1.2L-1.2,0Z",
  cross: "M-.4,-1H.4V-.4H1V.4H.4V1H-.4V.4H-1V-.4H-.4Z",
  stroke: "M-1.4,-.25H1.4V.25H-1.4Z",
};
const [rugLength, capLength] = [9, 3.5];

export function paint(canvas: HTMLCanvasElement, layout: Layout, theme: Theme): void {
  const { left, bottom, width, height, x, y, panel } = layout;
  [canvas.width, canvas.height] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  const pen = canvas.getContext("2d") as Pen;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(left, bottom);
  paintAxes(pen, layout, theme);
  pen.save();
  pen.beginPath();
  pen.rect(0, -y.length, x.length, y.length);
  pen.clip();
  for (const shape of panel.shapes) paintShape(pen, layout, shape, theme);
  pen.restore();
  pen.strokeStyle = theme.ink;
  pen.strokeRect(-0.5, -y.length - 0.5, x.length + 1, y.length + 1);
}

function rule(pen: Pen, x: number, y: number, x2: number, y2: number): void {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x2, y2);
  pen.stroke();
}

function write(pen: Pen, text: string, x: number, y: number, angle = 0, room?: number): void {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  pen.fillText(text, 0, 0, room);
  pen.restore();
}

function paintAxes(pen: Pen, layout: Layout, { ink, grid }: Theme): void {
  const { x, y, ticks, slanted, left, bottom, height, panel } = layout;
  Object.assign(pen, {
    font: fonts.label,
    fillStyle: ink,
    textBaseline: "middle",
    textAlign: slanted ? "right" : "center",
  });
  for (const tick of ticks.x) {
    const place = Math.round(x.place(tick.value)) + 0.5;
    pen.strokeStyle = grid;
    if (!panel.x.ticks) rule(pen, place, 0, place, -y.length);
    pen.strokeStyle = ink;
    rule(pen, place, 0, place, tick.label ? 5 : 3);
    for (const [at, line] of linesOf(tick).entries()) {
      // The last label must not run off the canvas.
      const excess = slanted
        ? 0
        : Math.max(0, place + pen.measureText(line).width / 2 - x.length - margins.right + margins.edge);
      write(
        pen,
        line,
        place - excess + (slanted ? at * lineHeight : 0),
        14 + (slanted ? -3 : at * lineHeight),
        slanted ? -Math.PI / 4 : 0,
      );
    }
  }
  pen.textAlign = "right";
  for (const tick of ticks.y) {
    const place = 0.5 - Math.round(y.place(tick.value));
    pen.strokeStyle = grid;
    if (!panel.y.ticks) rule(pen, 0, place, x.length, place);
    pen.strokeStyle = ink;
    rule(pen, tick.label ? -5 : -3, place, 0, place);
    for (const [at, line] of linesOf(tick).entries()) write(pen, line, -8, place + at * lineHeight);
  }
  Object.assign(pen, { font: fonts.title, textAlign: "center" });
  write(pen, panel.x.title, x.length / 2, height - bottom - 10, 0, x.length);
  write(pen, panel.y.title, margins.edge + 7 - left, -y.length / 2, -Math.PI / 2, y.length);
}

function paintShape(pen: Pen, layout: Layout, shape: ChartShape, theme: Theme): void {
  const { mark, size = 1 } = shape;
  const outline = shape.outline && shape.outline !== "fill" ? theme.colourOf(shape.outline) : shape.outline;
  // A label's colour is chosen for the cell behind it.
  const colourAt = (at: number): string =>
    mark === "labels" ? ofMark(shape.colour, at) : theme.colourOf(ofMark(shape.colour, at));
  const across = (at: number, values = shape.x): number => placeOn(layout.x, values[at]);
  const down = (at: number, values = shape.y): number => -placeOn(layout.y, values[at]);
  const dip = (at: number): void => {
    pen.globalAlpha = ofMark(shape.opacity, at);
    if (at === 0 || typeof shape.colour !== "string") pen.fillStyle = pen.strokeStyle = colourAt(at);
  };
  const fill = (path: Path2D, edgeWidth: number): void => {
    pen.fill(path);
    if (!outline) return;
    Object.assign(pen, { globalAlpha: 1, lineWidth: edgeWidth }, outline !== "fill" && { strokeStyle: outline });
    pen.stroke(path);
  };
  const edgeWidth = outline === "fill" ? 0.6 : size;
  Object.assign(pen, { lineWidth: size, lineJoin: "bevel" });

  if (mark === "line" || mark === "polygon") {
    const path = new Path2D();
    for (const at of shape.x.keys()) path.lineTo(across(at), down(at));
    dip(0);
    if (mark === "line") pen.stroke(path);
    else {
      path.closePath();
      fill(path, edgeWidth);
    }
    return;
  }
  const symbol = new Path2D();
  symbol.addPath(new Path2D(symbols[shape.symbol ?? "circle"]), { a: size / 2, d: size / 2 });
  for (const at of (shape.x.length > 0 ? shape.x : shape.y).keys()) {
    const [x, y] = [across(at), down(at)];
    dip(at);
    if (mark === "points") {
      pen.translate(x, y);
      fill(symbol, 1);
      pen.translate(-x, -y);
    } else if (mark === "rects") {
      const path = new Path2D();
      path.rect(x, y, across(at, shape.x2) - x, down(at, shape.y2) - y);
      fill(path, edgeWidth);
    } else if (mark === "rules") {
      const [x2, y2] = [across(at, shape.x2), down(at, shape.y2)];
      rule(pen, x, y, x2, y2);
      const [dx, dy] = x === x2 ? [capLength, 0] : [0, capLength];
      if (shape.capped) rule(pen, x - dx, y - dy, x + dx, y + dy);
      if (shape.capped) rule(pen, x2 - dx, y2 - dy, x2 + dx, y2 + dy);
    } else if (mark === "rug") {
      if (shape.x.length > 0) rule(pen, x, 0, x, -rugLength);
      else rule(pen, 0, y, rugLength, y);
    } else {
      Object.assign(pen, { font: fonts.label, textAlign: "center" });
      pen.fillText(shape.texts?.[at] ?? "", x, y);
    }
  }
}
