import { itemStates, type StepView } from "../protocol.js";
import { h, svg } from "./dom.js";
import { count } from "./words.js";

/** As in page.css. */
const rowHeight = 46;
const dotX = 34;
const dotY = (row: number): number => row * rowHeight + 10;

const toneOf = ({ counts }: StepView): string | undefined =>
  (["running", "failed", "waiting", "current"] as const).find((state) => counts[state] > 0);

/** The steps run from top to bottom. An edge that passes other steps bends around them, the further the wider. */
function edge(from: number, to: number): SVGElement {
  const bend = dotX - 42 * (1 - 1 / (to - from));
  return svg("path", {
    d: `M${dotX} ${dotY(from)} C${bend} ${dotY(from) + 8} ${bend} ${dotY(to) - 8} ${dotX} ${dotY(to)}`,
  });
}

function row({ name, counts, after }: StepView): HTMLElement {
  const figures = itemStates
    .filter((state) => counts[state] > 0)
    .map((state) => h("span", { class: `toned ${state}` }, `${count(counts[state])} ${state}`));
  const title = [
    name,
    ...figures.map(({ textContent }) => textContent),
    after.length > 0 && `after ${after.join(", ")}`,
  ];
  return h(
    "li",
    { title: title.filter(Boolean).join("; ") },
    h("p", {}, name),
    h("p", { class: "small muted" }, ...figures, figures.length === 0 && "no items"),
  );
}

export function drawGraph(steps: readonly StepView[]): Element[] {
  const rowOf = (name: string): number => steps.findIndex((step) => step.name === name);
  const edges = steps.flatMap(({ after }, to) => after.map((name) => edge(rowOf(name), to)));
  const dots = steps.map((step, at) =>
    svg("circle", { cx: String(dotX), cy: String(dotY(at)), r: "7.5", class: toneOf(step) }),
  );
  const size = { width: String(dotX + 16), height: String(steps.length * rowHeight), "aria-hidden": "true" };
  return [svg("svg", size, ...edges, ...dots), h("ol", {}, ...steps.map(row))];
}
