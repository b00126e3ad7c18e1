import type { ComponentChildren, RefObject, VNode } from "preact";
import { useEffect, useId, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { ChartAnswer, Chart as ChartData } from "../../chart-protocol.js";
import { type Zoom, zoomChoices, zoomIn } from "../../zoom.js";
import { type Choices, changed, choose } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { count, counted } from "../core/words.js";
import { zoomStep } from "./gestures.js";
import { type Layout, layOut, zoomBy } from "./layout.js";
import { Legend } from "./legend.js";
import { Panel } from "./panel.js";
import { useTheme } from "./theme.js";

/** More detail is asked for once a gesture has paused for this long. */
const pauseMs = 150;
const narrowestPanel = 300;
const widthStep = 200;
const residualsHeight = 160;

interface ChartProps {
  /** An `output`, or Explore's choices. */
  readonly of: Choices;
  /** The address of a view that is about this chart. The chart then keeps its zoom there, and fills the window. */
  readonly query?: URLSearchParams;
  /** Stands in while there is no chart. */
  readonly picture?: ComponentChildren;
  /** Is told whether the server has refused the chart. */
  readonly onRefusal?: (isRefused: boolean) => void;
}

function useWidth(element: RefObject<HTMLElement | null>): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(element.current?.clientWidth ?? 0);
    const observer = new ResizeObserver(measure);
    observer.observe(element.current as HTMLElement);
    measure();
    return () => observer.disconnect();
  }, []);
  return width;
}

/** The zoom that is shown follows a gesture at once. The settled one follows when the gesture pauses. */
function useZoom(query: URLSearchParams | undefined): { shown: Zoom; settled: Zoom; change: (zoom: Zoom) => void } {
  const [own, setOwn] = useState<Zoom>({});
  const [moving, setMoving] = useState<Zoom>();
  const timer = useRef<number | undefined>(undefined);
  const settled = useMemo(() => (query ? zoomIn(query) : own), [query, own]);
  useLayoutEffect(() => void (timer.current === undefined && setMoving(undefined)), [settled]);
  useEffect(() => () => clearTimeout(timer.current), []);
  const change = (zoom: Zoom): void => {
    setMoving(zoom);
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => {
      timer.current = undefined;
      if (query) choose(zoomChoices(zoom), "replace");
      else setOwn(zoom);
    }, pauseMs);
  };
  return { shown: moving ?? settled, settled, change };
}

function sampleInWords({ sample, rows }: ChartData): string {
  const which = sample === "first" ? "from the first rows" : "spread evenly over all the rows";
  return `This is a sample of ${counted(rows, "point")}, ${which}. Peaks may be missing, and counts are those of the sample.`;
}

function stateInWords({ chart, message, reading, askAgainMs }: ChartAnswer): string {
  const sample = chart?.sample && sampleInWords(chart);
  const progress = reading !== undefined && `Reading${reading > 0 ? ` row ${count(reading)}` : ""}…`;
  if (!chart || sample) return [sample, message ?? progress].filter(Boolean).join(" ");
  return `${counted(chart.rows, "point")}${askAgainMs ? ". Looking for newer data…" : ""}`;
}

/** A fit's residuals lie beneath its points, with the same x at the same place. */
function layOutFit(panels: ChartData["panels"], zoom: Zoom, width: number, height: number): Layout[] {
  const heights = [Math.max(240, height - residualsHeight), residualsHeight];
  const from = (left: number): Layout[] =>
    panels.map((panel, at) => layOut(panel, at, zoom, { width, height: heights[at] as number }, left));
  return from(Math.max(...from(0).map(({ left }) => left)));
}

interface DrawnProps {
  readonly chart: ChartData;
  readonly zoom: Zoom;
  readonly width: number;
  readonly isLarge: boolean;
  readonly state: VNode;
  readonly onZoom: (zoom: Zoom) => void;
}

function Drawn({ chart, zoom, width, isLarge, state, onZoom }: DrawnProps): VNode {
  const { title, caption, panels, legend, remarks, isFit } = chart;
  const theme = useTheme();
  const helpId = useId();
  const columns = Math.max(1, Math.min(chart.panelsPerRow, Math.floor(width / narrowestPanel)));
  const isOneRow = isFit || panels.length <= columns;
  const panelWidth = Math.floor(width / columns);
  const height = Math.round(Math.max(280, Math.min(0.9 * panelWidth, isLarge && isOneRow ? innerHeight - 270 : 360)));
  const layouts = useMemo(
    () =>
      isFit
        ? layOutFit(panels, zoom, panelWidth, height)
        : panels.map((panel, at) => layOut(panel, at, zoom, { width: panelWidth, height })),
    [panels, zoom, panelWidth, height],
  );
  const zoomed = (layouts[zoom.panel ?? 0] ?? layouts[0]) as Layout;
  return (
    <>
      <div class="paper">
        {title && <h3 class="message">{title}</h3>}
        {caption && <p class="muted small message">{caption}</p>}
        <div class="panels" style={{ gridTemplateColumns: `repeat(${columns}, ${panelWidth}px)` }}>
          {layouts.map((layout) => (
            <Panel {...{ chart, layout, theme, helpId, onZoom }} takesWheel={isLarge && isOneRow} />
          ))}
        </div>
        {legend && chart.showsLegend && <Legend legend={legend} theme={theme} />}
      </div>
      <div class="bar">
        {state}
        <button type="button" aria-label="Zoom in" onClick={() => onZoom(zoomBy(zoomed, zoomStep))}>
          +
        </button>
        <button type="button" aria-label="Zoom out" onClick={() => onZoom(zoomBy(zoomed, 1 / zoomStep))}>
          −
        </button>
        <button type="button" aria-disabled={!zoom.x && !zoom.y} onClick={() => onZoom({})}>
          Show all
        </button>
      </div>
      {remarks.length > 0 && <p class="muted small message">{remarks.join("\n")}</p>}
      <details class="muted small">
        <summary>Mouse, touch and keys</summary>
        <p>Drag a box to zoom, or turn the wheel with Ctrl. Drag with Shift to pan. Click a point to open its run.</p>
        <p>Pinch to zoom, and then drag to pan. Tap a point for its values and its run.</p>
        <p id={helpId}>
          Left and Right go from point to point, Up and Down from curve to curve, and Enter opens the run. + and − zoom,
          x and y zoom one axis (with Shift, out), Shift with an arrow pans, and 0 shows all.
        </p>
      </details>
    </>
  );
}

/** A plot that zooms, pans and shows its values. It follows the data, and keeps its zoom meanwhile. */
export function Chart({ of, query, picture, onRefusal }: ChartProps): VNode {
  const element = useRef<HTMLDivElement>(null);
  const width = useWidth(element);
  const { shown, settled, change } = useZoom(query);
  const choices = changed(changed(new URLSearchParams(), of), {
    ...zoomChoices(settled),
    width: String(Math.ceil(width / widthStep) * widthStep),
  });
  const {
    value: answer,
    error,
    busy,
    refresh,
  } = useAnswer<ChartAnswer>("chart", width > 0 ? choices : undefined, { live: true });
  useEffect(() => {
    if (busy || answer?.askAgainMs === undefined) return undefined;
    // A hidden tab costs the server nothing.
    const askAgain = (): void =>
      document.hidden ? document.addEventListener("visibilitychange", refresh, { once: true }) : refresh();
    const timer = setTimeout(askAgain, answer.askAgainMs);
    return () => clearTimeout(timer);
  }, [answer, busy]);
  useEffect(() => onRefusal?.(error !== undefined), [error]);

  const state = (
    <p class={`state grow small message ${answer?.chart?.sample ? "toned warn" : "muted"}`}>
      {error ?? stateInWords(answer ?? { reading: 0 })}
    </p>
  );
  return (
    <div ref={element} class="chart" aria-busy={busy}>
      {answer?.chart ? (
        <Drawn
          chart={answer.chart}
          zoom={shown}
          width={width}
          isLarge={query !== undefined}
          state={state}
          onZoom={change}
        />
      ) : (
        <>
          {picture}
          <div class={picture ? "bar" : "notice"} role="status">
            {state}
          </div>
        </>
      )}
    </div>
  );
}
