import type { Step } from "../model/step.js";
import type { HistoryEvent } from "../store/history.js";
import type { Problem } from "../store/problems.js";
import { subjectOf } from "../store/violations.js";

/** More than this in one commit are told in one line. */
const mostTold = 20;

/** Each violation's message by its subject. */
function messagesIn(problems: Iterable<Problem | undefined>): Map<string, string> {
  return new Map(
    [...problems].flatMap(
      (problem) => problem?.violations?.map((one) => [subjectOf(one, problem.label), one.message] as const) ?? [],
    ),
  );
}

/** The violations that begin or end if a step's problems change so. One that merely has a new value is no news. */
export function violationEvents(
  step: Step,
  changed: ReadonlyMap<string, Problem | undefined>,
  at: number,
): HistoryEvent[] {
  const before = messagesIn([...changed.keys()].map((item) => step.problems.get(item)));
  const after = messagesIn(changed.values());
  const events = (kind: HistoryEvent["kind"], found: [subject: string, message: string][]): HistoryEvent[] => {
    const all = found.map(([item, message]) => ({ at, step: step.name, item, kind, message }));
    const [first] = all;
    if (!first || all.length <= mostTold) return all;
    return [{ ...first, item: null, message: `${all.length} times, such as ${first.item}: ${first.message}` }];
  };
  return [
    ...events(
      "violated",
      [...after].filter(([subject]) => !before.has(subject)),
    ),
    ...events(
      "resolved",
      [...before.keys()].flatMap((subject) =>
        after.has(subject) ? [] : [[subject, "The violation no longer stands."]],
      ),
    ),
  ];
}
