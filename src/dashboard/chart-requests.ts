// Checks what a request for a chart says. It carries choices, and never SQL.

import { kinds } from "../plot/settings.js";
import { columnChoices, type ExploreChoices } from "./chart-protocol.js";
import { Refusal } from "./refusal.js";
import { filtersIn } from "./requests.js";
import { mostChosen } from "./run-protocol.js";
import { type Zoom, zoomIn } from "./zoom.js";

export interface ChartRequest {
  readonly of: { readonly output: string } | ExploreChoices;
  readonly zoom: Zoom;
  /** Of all its panels together, in pixels. */
  readonly width: number;
}

const widths = { least: 200, usual: 1000, most: 4000 };

export function exploreChoices(query: URLSearchParams): ExploreChoices {
  const [given, files] = [query.get("kind"), query.getAll("file")];
  const kind = kinds.find((known) => known === given);
  if (given && !kind) throw new Refusal(400, `There is no kind "${given}". The kinds are ${kinds.join(", ")}.`);
  if (files.length > mostChosen) throw new Refusal(400, `At most ${mostChosen} runs can be overlaid.`);
  return {
    table: query.get("table") || undefined,
    kind,
    columns: Object.fromEntries(columnChoices.filter((key) => query.has(key)).map((key) => [key, query.get(key)])),
    log: { x: query.has("log_x"), y: query.has("log_y") },
    filters: filtersIn(query),
    files,
    source: query.get("source") ?? undefined,
  };
}

export function chartRequest(query: URLSearchParams): ChartRequest {
  const output = query.get("output");
  return {
    of: output === null ? exploreChoices(query) : { output },
    zoom: zoomIn(query),
    width: Math.min(widths.most, Math.max(widths.least, Number(query.get("width")) || widths.usual)),
  };
}
