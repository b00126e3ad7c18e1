import type { FunctionComponent } from "preact";
import type { ViewProps } from "../core/address.js";
import { Explore } from "./explore.js";
import { Monitor } from "./monitor.js";
import { Outputs } from "./outputs.js";
import { Overview } from "./overview.js";
import { Plot } from "./plot.js";
import { Run } from "./run.js";
import { Runs } from "./runs.js";
import { Tables } from "./tables.js";

export interface View {
  /** Its address is `#name`. */
  readonly name: string;
  readonly title: string;
  /** Draws the page's `main` element. */
  readonly Component: FunctionComponent<ViewProps>;
  /** A view without a tab of its own names the view whose tab is lit for it. */
  readonly under?: string;
}

/** In the order of their tabs. The first is also shown for an unknown address. */
export const views: readonly [View, ...View[]] = [
  { name: "overview", title: "Overview", Component: Overview },
  { name: "runs", title: "Runs", Component: Runs },
  { name: "run", title: "Run", Component: Run, under: "runs" },
  { name: "overlay", title: "Overlay", Component: Explore, under: "runs" },
  { name: "outputs", title: "Outputs", Component: Outputs },
  { name: "plot", title: "Plot", Component: Plot, under: "outputs" },
  { name: "explore", title: "Explore", Component: Explore },
  { name: "tables", title: "Tables", Component: Tables },
  { name: "monitor", title: "Full screen", Component: Monitor },
];
