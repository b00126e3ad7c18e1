import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Chart } from "../../chart-protocol.js";
import type { Zoom } from "../../zoom.js";
import { go } from "../core/address.js";
import { RunLink } from "../parts/run-link.js";
import { type Box, type Pointed, Pointers, pressKey, type Surface, turnWheel } from "./gestures.js";
import type { Layout } from "./layout.js";
import { isInView, type Mark, nearestMark, placeOf, readMark } from "./marks.js";
import { paint } from "./paint.js";
import type { Theme } from "./theme.js";

interface PanelProps {
  readonly chart: Chart;
  readonly layout: Layout;
  readonly theme: Theme;
  /** Otherwise the wheel scrolls the page, unless Ctrl is held. */
  readonly takesWheel: boolean;
  readonly helpId: string;
  readonly onZoom: (zoom: Zoom) => void;
}

const px = (length: number): string => `${length}px`;

function Values({ chart, layout, mark, pinned }: Pointed & Pick<PanelProps, "chart" | "layout">): VNode {
  const { x, y } = placeOf(layout, mark);
  const { values, file } = readMark(chart, layout, mark);
  const [left, top] = [layout.left + x, layout.bottom - y];
  // It slides from the mark's right to its left, and so stays within the panel.
  const shift = `${(-100 * left) / layout.width}% ${y < layout.y.length / 2 ? "calc(-100% - 14px)" : "14px"}`;
  return (
    <>
      <span class="ring" style={{ left: px(left), top: px(top) }} />
      <div class={`values ${pinned ? "pinned" : ""}`} style={{ left: px(left), top: px(top), translate: shift }}>
        {values.map(([name, value]) => (
          <p>
            <span class="muted">{name}</span> {value}
          </p>
        ))}
        {file !== undefined && <RunLink source={chart.source} file={file} />}
      </div>
    </>
  );
}

export function Panel({ chart, layout, theme, takesWheel, helpId, onZoom }: PanelProps): VNode {
  const { panel, zoom, left, bottom, height } = layout;
  const canvas = useRef<HTMLCanvasElement>(null);
  const [pointers] = useState(() => new Pointers());
  const [pointed, point] = useState<Pointed>();
  const [box, showBox] = useState<Box>();
  useLayoutEffect(() => paint(canvas.current as HTMLCanvasElement, layout, theme), [layout, theme]);

  // A new answer has other marks, among which the one that was pointed at is found again.
  const mark = useMemo(() => {
    if (!pointed || !isInView(layout, pointed.mark)) return undefined;
    return panel.shapes.includes(pointed.mark.shape)
      ? pointed.mark
      : nearestMark(layout, placeOf(layout, pointed.mark), 8);
  }, [pointed, layout]);
  const open = (chosen: Mark): void => {
    const { file } = readMark(chart, layout, chosen);
    if (file !== undefined) go("run", { source: chart.source, file });
  };
  const surface: Surface = { layout, mark, zoom: onZoom, point, showBox, open };
  const leadsOn = mark && readMark(chart, layout, mark).file !== undefined;

  return (
    <div class="panel">
      {panel.title && <p class="small">{panel.title}</p>}
      <div class="surface">
        {/* biome-ignore lint/a11y/noInteractiveElementToNoninteractiveRole: a screen reader must pass the arrow keys on. */}
        <canvas
          ref={canvas}
          tabIndex={0}
          role="application"
          aria-label={[`${panel.y.title} against ${panel.x.title}`, panel.title].filter(Boolean).join(", ")}
          aria-describedby={helpId}
          style={{
            height: px(height),
            cursor: leadsOn ? "pointer" : "crosshair",
            touchAction: zoom.x || zoom.y ? "none" : "pan-y",
          }}
          onPointerDown={(event) => pointers.press(surface, event)}
          onPointerMove={(event) => pointers.move(surface, event)}
          onPointerUp={(event) => pointers.release(surface, event)}
          onPointerCancel={(event) => pointers.release(surface, event)}
          onPointerLeave={() => point((before) => (before?.pinned ? before : undefined))}
          onDblClick={() => onZoom({})}
          onWheel={(event) => (takesWheel || event.ctrlKey) && turnWheel(surface, event)}
          onKeyDown={(event) => pressKey(surface, event) && event.preventDefault()}
        />
        {box && (
          <span
            class="box"
            style={{
              left: px(left + box.x[0]),
              top: px(bottom - box.y[1]),
              width: px(box.x[1] - box.x[0]),
              height: px(box.y[1] - box.y[0]),
            }}
          />
        )}
        <div aria-live="polite">
          {mark && <Values chart={chart} layout={layout} mark={mark} pinned={pointed?.pinned ?? false} />}
        </div>
      </div>
    </div>
  );
}
