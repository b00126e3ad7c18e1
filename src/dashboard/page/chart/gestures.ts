// What the mouse, fingers and keys do to a panel.

import type { Interval } from "../../../plot/statistics.js";
import type { Zoom } from "../../zoom.js";
import { type Layout, type Place, type Side, sides, zoomBy, zoomByDrag, zoomTo } from "./layout.js";
import { type Mark, markAfter, markOfNextShape, nearestMark, placeOf } from "./marks.js";

/** In pixels. */
const reach = { hover: 30, click: 12, tap: 40 };
const [leastDrag, leastBox] = [4, 15];
export const zoomStep = 0.5;

export type Box = Readonly<Record<Side, Interval>>;

/** A mark whose values are shown. One that is `pinned` stays when the pointer leaves, and its link can be followed. */
export interface Pointed {
  readonly mark: Mark;
  readonly pinned: boolean;
}

export interface Surface {
  readonly layout: Layout;
  readonly mark: Mark | undefined;
  zoom(zoom: Zoom): void;
  point(pointed: Pointed | undefined): void;
  showBox(box: Box | undefined): void;
  open(mark: Mark): void;
}

interface Drag {
  /** As it was at the start. */
  readonly layout: Layout;
  readonly from: readonly Place[];
  readonly pans: boolean;
  moved: boolean;
}

function placeIn({ left, bottom }: Layout, event: MouseEvent): Place {
  const bounds = (event.currentTarget as Element).getBoundingClientRect();
  return { x: event.clientX - bounds.left - left, y: bottom - (event.clientY - bounds.top) };
}

/** The sides that a box zooms. A flat one leaves the other axis as it is. */
function boxedSides(layout: Layout, from: Place, to: Place): Partial<Box> {
  const within = (side: Side, place: Place): number => Math.max(0, Math.min(layout[side].length, place[side]));
  const ranges = sides.map((side) => [side, [within(side, from), within(side, to)].sort((a, b) => a - b)] as const);
  return Object.fromEntries(ranges.filter(([, [low = 0, high = 0]]) => high - low >= leastBox));
}

export class Pointers {
  readonly #down = new Map<number, Place>();
  #drag: Drag | undefined;

  press(surface: Surface, event: PointerEvent): void {
    if (event.button > 1) return;
    (event.currentTarget as Element).setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, placeIn(surface.layout, event));
    const pans = event.pointerType === "touch" || event.shiftKey || event.button === 1;
    this.#drag = { layout: surface.layout, from: [...this.#down.values()], pans, moved: this.#down.size > 1 };
  }

  move(surface: Surface, event: PointerEvent): void {
    const drag = this.#down.has(event.pointerId) ? this.#drag : undefined;
    const place = placeIn(drag?.layout ?? surface.layout, event);
    if (!drag) {
      const mark = nearestMark(surface.layout, place, reach.hover);
      surface.point(mark && { mark, pinned: false });
      return;
    }
    this.#down.set(event.pointerId, place);
    const { layout, from } = drag;
    const [start = place] = from;
    drag.moved ||=
      Math.hypot(place.x - start.x, place.y - start.y) > leastDrag * (event.pointerType === "touch" ? 3 : 1);
    if (!drag.moved) return;
    surface.point(undefined);
    // Until the plot is zoomed, one finger scrolls the page.
    const scrolls = event.pointerType === "touch" && from.length === 1 && !layout.zoom.x && !layout.zoom.y;
    if (!drag.pans)
      surface.showBox({ x: [0, layout.x.length], y: [0, layout.y.length], ...boxedSides(layout, start, place) });
    else if (!scrolls) surface.zoom(zoomByDrag(layout, from, [...this.#down.values()]));
  }

  release(surface: Surface, event: PointerEvent): void {
    const drag = this.#drag;
    if (!this.#down.delete(event.pointerId) || !drag) return;
    const { layout } = surface;
    // The finger that stays goes on panning.
    this.#drag = this.#down.size > 0 ? { layout, from: [...this.#down.values()], pans: true, moved: true } : undefined;
    surface.showBox(undefined);
    if (event.type === "pointercancel") return;
    const place = placeIn(drag.layout, event);
    if (drag.moved) {
      if (!drag.pans) surface.zoom(zoomTo(drag.layout, boxedSides(drag.layout, drag.from[0] as Place, place)));
      return;
    }
    const isTap = event.pointerType === "touch";
    const mark = nearestMark(layout, place, isTap ? reach.tap : reach.click);
    if (isTap) surface.point(mark && { mark, pinned: true });
    else if (mark && event.button === 0) surface.open(mark);
  }
}

/** Over the labels of an axis, it zooms only that one. */
export function turnWheel({ layout, zoom }: Surface, event: WheelEvent): void {
  if (event.deltaY === 0) return;
  event.preventDefault();
  const place = placeIn(layout, event);
  const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
  // A pinch on a touchpad comes as small turns with Ctrl.
  const factor = 2 ** Math.max(-0.5, Math.min(0.5, pixels / (event.ctrlKey ? 80 : 300)));
  zoom(zoomBy(layout, factor, place.y < 0 ? "x" : place.x < 0 ? "y" : undefined, place));
}

/** Returns whether the key is one of the panel's. */
export function pressKey(surface: Surface, { key, shiftKey, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey) return false;
  const { layout, mark } = surface;
  const zoom = (factor: number, only?: Side) => () =>
    surface.zoom(zoomBy(layout, factor, only, mark && placeOf(layout, mark)));
  const pan = (x: number, y: number) => () =>
    surface.zoom(
      zoomByDrag(layout, [{ x: (x * layout.x.length) / 5, y: (y * layout.y.length) / 5 }], [{ x: 0, y: 0 }]),
    );
  const point = (next: Mark | undefined): void => surface.point(next && { mark: next, pinned: true });
  const step = (steps: number) => () => point(markAfter(layout, mark, steps));
  const actions = new Map<string, () => void>([
    ["+", zoom(zoomStep)],
    ["=", zoom(zoomStep)],
    ["-", zoom(1 / zoomStep)],
    ["x", zoom(zoomStep, "x")],
    ["X", zoom(1 / zoomStep, "x")],
    ["y", zoom(zoomStep, "y")],
    ["Y", zoom(1 / zoomStep, "y")],
    ["0", () => surface.zoom({})],
    ["ArrowLeft", shiftKey ? pan(-1, 0) : step(-1)],
    ["ArrowRight", shiftKey ? pan(1, 0) : step(1)],
    ["ArrowUp", shiftKey ? pan(0, 1) : () => point(markOfNextShape(layout, mark, -1))],
    ["ArrowDown", shiftKey ? pan(0, -1) : () => point(markOfNextShape(layout, mark, 1))],
    ["PageUp", step(-100)],
    ["PageDown", step(100)],
    ["Home", step(Number.NEGATIVE_INFINITY)],
    ["End", step(Number.POSITIVE_INFINITY)],
    ["Enter", () => mark && surface.open(mark)],
    ["Escape", () => point(undefined)],
  ]);
  actions.get(key)?.();
  return actions.has(key);
}
