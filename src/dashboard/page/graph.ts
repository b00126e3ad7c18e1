import type { ItemCounts, StepView } from "../protocol.js";
import { h, svg } from "./dom.js";
import { age, count, lag } from "./words.js";

/** As in page.css. */
const rowHeight = 46;
const dotX = 34;
const dotY = (row: number): number => row * rowHeight + 10;

const otherStates = ["failed", "running", "waiting", "blocked", "skipped"] as const;

const toneOf = ({ counts, behindSince }: StepView): string | undefined =>
  (["running", "failed", "waiting", "current"] as const).find(
    (state) => counts[state] > 0 || (state === "waiting" && behindSince !== undefined),
  );

/** The steps run from top to bottom. An edge that passes other steps bends around them, the further the wider. */
function edge(from: number, to: number): SVGElement {
  const bend = dotX - 42 * (1 - 1 / (to - from));
  return svg("path", {
    d: `M${dotX} ${dotY(from)} C${bend} ${dotY(from) + 8} ${bend} ${dotY(to) - 8} ${dotX} ${dotY(to)}`,
  });
}

function row({ name, counts, after, lastRanAt, behindSince }: StepView): HTMLElement {
  const inWords = (state: keyof ItemCounts): string => `${count(counts[state])} ${state}`;
  const figure = (state: keyof ItemCounts): HTMLElement => h("span", { class: `toned small ${state}` }, inWords(state));
  const others = otherStates.filter((state) => counts[state] > 0);
  const calm =
    lastRanAt === undefined ? [behindSince === undefined ? "no items" : "has not run yet"] : ["ran ", age(lastRanAt)];
  return h(
    "li",
    { title: [name, ...others.map(inWords), ...after.map((other) => `after ${other}`)].join("; ") },
    h(
      "div",
      { class: "line" },
      h("p", {}, name),
      behindSince === undefined ? counts.current > 0 && figure("current") : lag(behindSince),
    ),
    h("p", { class: "small muted" }, ...(others.length > 0 ? others.map(figure) : calm)),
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
