import type { VNode } from "preact";
import type { ItemCounts, StepView } from "../../protocol.js";
import { count, counted } from "../core/words.js";
import { Age, Lag } from "./time.js";

/** As in overview.css. */
const rowHeight = 46;
const dotX = 34;
const dotY = (row: number): number => row * rowHeight + 10;

const otherStates = ["failed", "running", "waiting", "blocked", "skipped"] as const;

function toneOf({ counts, behindSince, violations }: StepView): string | undefined {
  const tone = (["running", "failed", "waiting", "current"] as const).find(
    (state) => counts[state] > 0 || (state === "waiting" && behindSince !== undefined),
  );
  return violations > 0 && tone !== "running" ? "violated" : tone;
}

/** The steps run from top to bottom. An edge that passes other steps bends around them, the further the wider. */
function edge(from: number, to: number): string {
  const bend = dotX - 42 * (1 - 1 / (to - from));
  return `M${dotX} ${dotY(from)} C${bend} ${dotY(from) + 8} ${bend} ${dotY(to) - 8} ${dotX} ${dotY(to)}`;
}

function Step({ name, counts, after, lastRanAt, behindSince, violations, excluded }: StepView): VNode {
  const inWords = (state: keyof ItemCounts): string => `${count(counts[state])} ${state}`;
  const others: [tone: string, text: string][] = otherStates
    .filter((state) => counts[state] > 0)
    .map((state) => [state, inWords(state)]);
  if (violations > 0) others.unshift(["violated", counted(violations, "violation")]);
  if (excluded > 0) others.push(["excluded", `${count(excluded)} excluded`]);
  return (
    <li title={[name, ...others.map(([, text]) => text), ...after.map((other) => `after ${other}`)].join("; ")}>
      <div class="line">
        <p>{name}</p>
        {behindSince !== undefined ? (
          <Lag since={behindSince} />
        ) : (
          counts.current > 0 && <span class="toned small current">{inWords("current")}</span>
        )}
      </div>
      <p class="small muted">
        {others.length > 0 ? (
          others.map(([tone, text]) => <span class={`toned ${tone}`}>{text}</span>)
        ) : lastRanAt !== undefined ? (
          <>
            ran <Age at={lastRanAt} />
          </>
        ) : behindSince === undefined ? (
          "no items"
        ) : (
          "has not run yet"
        )}
      </p>
    </li>
  );
}

export function StepGraph({ steps }: { steps: readonly StepView[] }): VNode {
  const rowOf = (name: string): number => steps.findIndex((step) => step.name === name);
  return (
    <div id="graph">
      <svg width={dotX + 16} height={steps.length * rowHeight} aria-hidden="true">
        {steps.flatMap(({ after }, to) => after.map((name) => <path d={edge(rowOf(name), to)} />))}
        {steps.map((step, at) => (
          <circle cx={dotX} cy={dotY(at)} r="7.5" class={toneOf(step)} />
        ))}
      </svg>
      <ol>
        {steps.map((step) => (
          <Step key={step.name} {...step} />
        ))}
      </ol>
    </div>
  );
}
