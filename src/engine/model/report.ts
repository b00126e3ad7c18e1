import { nearestAbove } from "../../sources/paths.js";
import type { SourceState } from "../../sources/protocol.js";
import { marksFileName } from "../../steering/marks-file.js";
import { subjectOf } from "../store/violations.js";
import type { Marks } from "./marks.js";
import { type Counts, noCounts, type Step } from "./step.js";

/** A problem as `--json` shows it. */
export interface ReportedProblem {
  readonly processor: string;
  readonly item: string;
  readonly state: "failed" | "skipped" | "held" | "offline" | "violated";
  readonly message: string;
}

/** What may make a result differ from what its author expects, although nothing has failed. */
export interface Warning {
  readonly processor: string;
  readonly kind:
    | "clock"
    | "random"
    | "time-as-text"
    | "population"
    | "unmaintained-input"
    | "unused-mark"
    | "inherited-pattern";
  readonly message: string;
}

/** Whether the result may be out of date, so that nobody should be told that all is current. */
export const castsDoubt = ({ kind }: Warning): boolean =>
  kind !== "time-as-text" && kind !== "population" && kind !== "unused-mark" && kind !== "inherited-pattern";

export interface Report {
  readonly processors: Readonly<Record<string, Counts>>;
  /** All that stands, whenever it arose. */
  readonly problems: readonly ReportedProblem[];
  /** Left out if there are none. */
  readonly warnings?: readonly Warning[] | undefined;
}

/** A skipped file is listed, but is no reason for alarm. */
export const needsAttention = ({ state }: ReportedProblem): boolean => state !== "skipped";

/** Equal for items that fail or are skipped for the same reason. */
export const causeOf = (processor: string, item: string, message: string): string =>
  `${processor}: ${item ? message.replaceAll(item, "") : message}`;

/** No more items than this are told one by one with the same cause. */
export const mostAlike = 3;

export const heldMessage =
  "The file is gone or no longer matches, like most or all of its source's files. Its results stay until `mafw sync --accept-deletions`.";

export const problemsOfMarks = ({ fault }: Marks): ReportedProblem[] =>
  fault ? [{ processor: "mafw", item: marksFileName, state: "failed", message: fault }] : [];

export function problemsOfStep(
  step: Step,
  source: SourceState | undefined,
  held: readonly string[],
): ReportedProblem[] {
  const processor = step.name;
  const offline = source?.offline && { item: step.declaration.source?.folder as string, message: source.offline };
  const unknown = new Set(source?.skipReasons.flatMap(([path, { state }]) => (state === "offline" ? path : [])));
  const isInSight = (path: string): boolean => !offline && nearestAbove(path, unknown) === undefined;
  // What kept a file from being read is of no account while its folder is away.
  const standing = [...step.problems.values()].filter(({ item, state }) => state !== "offline" || isInSight(item));
  return [
    ...(offline ? [{ processor, item: offline.item, state: "offline" as const, message: offline.message }] : []),
    ...(source?.skipReasons ?? []).map(([item, { state, message }]) => ({ processor, item, state, message })),
    ...held.filter(isInSight).map((item) => ({ processor, item, state: "held" as const, message: heldMessage })),
    ...step.recordProblems.map(({ item, state, message }) => ({ processor, item, state, message })),
    ...standing
      .flatMap(({ label, state, message }) =>
        state === "waiting" || state === "violated" ? [] : { processor, item: label, state, message },
      )
      .sort(byItem),
    ...violationsOfStep(step).sort(byItem),
  ];
}

const byItem = (a: ReportedProblem, b: ReportedProblem): number => (a.item < b.item ? -1 : 1);

export function violationsOfStep({ name: processor, problems }: Step): ReportedProblem[] {
  return [...problems.values()].flatMap(({ label, violations = [] }) =>
    violations.map((one) => ({
      processor,
      item: subjectOf(one, label),
      state: "violated" as const,
      message: one.message,
    })),
  );
}

/** What was done since the steps' counts were `before`, by processor in the listed order. */
export function countsSince(listed: readonly Step[], before: readonly Counts[]): Report["processors"] {
  const processors: Record<string, Counts> = {};
  for (const [at, { name, counts }] of listed.entries()) {
    const sum = processors[name] ?? noCounts();
    for (const kind of Object.keys(sum) as (keyof Counts)[])
      sum[kind] += Math.max(0, counts[kind] - (before[at]?.[kind] ?? 0));
    processors[name] = sum;
  }
  return processors;
}
