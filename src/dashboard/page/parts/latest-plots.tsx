import type { VNode } from "preact";
import type { OutputView, Snapshot } from "../../protocol.js";
import { Notice } from "./notice.js";

/** A step's older plots are those of other items, which a new file leaves as they are. */
export const behindSinceOf = ({ step, newest }: OutputView, { steps }: Snapshot): number | undefined =>
  newest ? steps.find(({ name }) => name === step)?.behindSince : undefined;

export function NoPlots({ health, sources }: Snapshot): VNode {
  return (
    <Notice id="no-plots" title="No plots yet">
      {health.state !== "idle"
        ? "They appear here as soon as they are drawn."
        : sources.length > 0 && sources.every(({ files }) => files === 0)
          ? `Waiting for the first file in ${sources.map(({ folder }) => folder).join(" or ")}.`
          : "What a Plotter, or any other processor, writes to a file appears here."}
    </Notice>
  );
}

/** Until the first snapshot has come. */
export const Loading = (): VNode => (
  <main>
    <Notice id="loading" title="Loading…">
      The latest results appear here as soon as mafw answers.
    </Notice>
  </main>
);
