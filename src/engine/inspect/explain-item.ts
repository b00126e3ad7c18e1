import { secretsOf } from "../../steering/secrets.js";
import { canonical } from "../../util/checksum.js";
import type { StepGraph, Tables } from "../model/context.js";
import { labelsOf, rowsOfItems } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import { planItems } from "../planning/plan-items.js";
import type { HistoryEvent } from "../store/history.js";
import { recentEvents } from "../store/history.js";
import type { LedgerEntry } from "../store/ledger.js";
import { readOwnedFiles, readOwnedRows } from "../store/owned-rows.js";
import type { Problem } from "../store/problems.js";
import { explainReason } from "../store/reasons.js";
import { subjectOf } from "../store/violations.js";
import { shownParameters } from "./parameters.js";
import { readColumns } from "./read-only-project.js";
import { coverage } from "./status.js";
import type { Method } from "./summary-method.js";
import { methodOf } from "./summary-method.js";
/** The state of one item, and how it came to be. */
export interface ItemExplanation {
  readonly processor: string;
  readonly item: string;
  readonly state: LedgerEntry["state"] | "waiting" | "offline" | "violated" | "not run";
  /** Why it failed, was skipped, or waits; or its violations. */
  readonly message?: string | undefined;
  readonly ranAt?: string | undefined;
  readonly ranBecause?: string | undefined;
  /** Why the next `sync` will run it. */
  readonly dueBecause?: string | undefined;
  readonly note?: string | undefined;
  readonly covers?: string | undefined;
  readonly method?: Method | undefined;
  readonly rows: Readonly<Record<string, number>>;
  readonly outputs: readonly string[];
  readonly reads: readonly string[];
  readonly parameters: Readonly<Record<string, unknown>>;
  /** Newest first. */
  readonly history: readonly HistoryEvent[];
}

const mostViolationsShown = 20;

function inWords({ message, violations = [] }: Problem): string {
  const shown = violations
    .slice(0, mostViolationsShown)
    .map((one) => [subjectOf(one, ""), one.message].filter(Boolean).join(": "));
  const more = violations.length - shown.length;
  return [message, ...shown, more > 0 && `... and ${more} more`].filter(Boolean).join("\n");
}

export async function explainItem(project: Tables & StepGraph, step: Step, key: string): Promise<ItemExplanation> {
  const entry = await project.ledger.entry(step.id, key);
  const recordProblems = step.recordProblems.filter(({ item }) => item === key);
  const ofRecords = recordProblems[0] && {
    state: recordProblems.some(({ state }) => state === "failed") ? ("failed" as const) : ("waiting" as const),
    message: recordProblems.map(({ message }) => message).join("\n"),
  };
  const problem = step.problems.get(key) ?? ofRecords;
  const [item = key] = await labelsOf(project, step, [key]);
  const filtered =
    step.kind === "row" && step.planned.filter && !(await rowsOfItems(project, step, [key], true)).has(key);
  const [planned] = step.dependencies
    ? await planItems(project, step, [key], { columns: await readColumns(project) })
    : [];
  const willRun = planned?.action.kind === "run" || (planned?.action.kind === "block" && entry?.state !== "blocked");
  const due = willRun ? planned.reason : undefined;
  const events =
    step.id === 0
      ? []
      : [
          ...(await recentEvents(project.db, 5, { step: step.name, item })),
          ...(await recentEvents(project.db, 5, { step: step.name, item: null })).filter(
            ({ kind }) => kind === "recipe",
          ),
        ];
  const ran = entry && entry.state !== "blocked" && entry.state !== "excluded";
  const parameters = shownParameters(project.plan, step);
  const hide = (text: string | undefined): string | undefined => text && secretsOf(project.plan).hideInText(text);
  // A change of parameters is told with their former values, whose secrets are no longer known.
  const hasSecrets = canonical(parameters) !== canonical(step.planned.recipeParams);
  const shown = (event: HistoryEvent): HistoryEvent => ({
    ...event,
    message:
      hasSecrets && event.kind === "recipe" ? "Its parameters, code or files changed." : (hide(event.message) ?? ""),
  });
  return {
    processor: step.name,
    item,
    state: (problem?.state === "held" ? "waiting" : problem?.state) ?? entry?.state ?? "not run",
    message: hide(
      (problem && "violations" in problem ? inWords(problem) : problem?.message) ??
        (entry?.state === "blocked" ? (entry.note ?? undefined) : filtered ? "The filter leaves it out." : undefined),
    ),
    ranAt: ran ? new Date(entry.ranAt).toISOString() : undefined,
    ranBecause: ran ? explainReason(entry.reason) : undefined,
    dueBecause: due && explainReason(due),
    note: hide((ran && entry.note) || undefined),
    covers: await coverage(project, step),
    method: entry?.state === "done" ? await methodOf(project, step, key) : undefined,
    rows: Object.fromEntries([...readOwnedRows(entry?.ownedRows)].map(([table, keys]) => [table, keys.size])),
    outputs: readOwnedFiles(entry?.ownedFiles),
    reads: project.readsOf(step),
    parameters,
    history: events
      .sort((a, b) => b.at - a.at)
      .slice(0, 5)
      .map(shown),
  };
}
