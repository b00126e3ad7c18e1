import type { VNode } from "preact";
import type { ChartLegend } from "../../chart-protocol.js";
import { count } from "../core/words.js";
import { symbols } from "./paint.js";
import type { Theme } from "./theme.js";

const mostListed = 60;

export function Legend({ legend, theme }: { legend: ChartLegend; theme: Theme }): VNode {
  const { title, labels, symbols: names, places } = legend;
  const colours = legend.colours.map(theme.colourOf);
  return (
    <div class="legend small">
      {title && <span class="muted">{title}</span>}
      {places ? (
        <span class="colour-bar" style={{ backgroundImage: `linear-gradient(to right, ${colours.join()})` }}>
          {labels.map((label, at) => (
            <span style={{ left: `${100 * (places[at] as number)}%` }}>{label}</span>
          ))}
        </span>
      ) : (
        labels.slice(0, mostListed).map((label, at) => (
          <span class="entry">
            <svg viewBox="-1.4 -1.4 2.8 2.8" aria-hidden="true">
              <path d={symbols[names?.[at] ?? "circle"]} fill={colours[at]} />
            </svg>
            {label}
          </span>
        ))
      )}
      {labels.length > mostListed && <span class="muted">and {count(labels.length - mostListed)} more</span>}
    </div>
  );
}
