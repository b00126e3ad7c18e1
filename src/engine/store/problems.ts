import type { Database } from "../../db/database.js";
import { deleteRows } from "../../db/select-by-key.js";
import type { Violation } from "../../processor/violation.js";
import { ofStep } from "./ledger.js";

/** An item that is not current, or one that is `violated`: done, with data that is not as expected. */
export interface Problem {
  readonly item: string;
  /** What users call the item: its file's name, where it has one. */
  readonly label: string;
  /** `waiting`: its file is changing or archived. `offline`: its file cannot be read. `held`: its source rejects it, with most others. All three keep their old results. */
  readonly state: "failed" | "skipped" | "waiting" | "offline" | "held" | "violated";
  readonly message: string;
  /** What may mend a failure besides a change of inputs: time, or another item giving up a path or a key. */
  readonly cause: "passing" | "crash" | "conflict" | null;
  readonly attempts: number;
  readonly violations?: readonly Violation[] | undefined;
}

type StoredProblem = Omit<Problem, "violations"> & { readonly violations?: string | null };

export async function readProblems(db: Database, stepId: number): Promise<Problem[]> {
  // A database of format 1 has no column for violations.
  const rows = await db.all<StoredProblem>("select * from mafw_problem where step_id = ? order by item", [stepId]);
  return rows.map(({ item, label, state, message, cause, attempts, violations }) => ({
    item,
    label,
    state,
    message,
    cause,
    attempts,
    ...(violations && { violations: JSON.parse(violations) as Violation[] }),
  }));
}

/** Sets the problems of some items; undefined clears one. */
export async function writeProblems(
  db: Database,
  stepId: number,
  changed: ReadonlyMap<string, Problem | undefined>,
): Promise<void> {
  const cleared = [...changed].filter(([, problem]) => !problem).map(([item]) => [item]);
  await deleteRows(db, { table: "mafw_problem", by: ["item"], tuples: cleared, where: ofStep(stepId) });
  const rows = [...changed.values()].flatMap((p) => {
    if (!p) return [];
    const violations = p.violations ? JSON.stringify(p.violations) : null;
    return [[stepId, p.item, p.label, p.state, p.message.replaceAll("\0", ""), p.cause, p.attempts, violations]];
  });
  if (rows.length === 0) return;
  const columns = ["step_id", "item", "label", "state", "message", "cause", "attempts", "violations"];
  await db.insert("mafw_problem", columns, rows, { upsertOn: ["step_id", "item"] });
}

export function applyProblems(known: Map<string, Problem>, changed: ReadonlyMap<string, Problem | undefined>): void {
  for (const [item, problem] of changed) {
    if (problem) known.set(item, problem);
    else known.delete(item);
  }
}

/** The key of a problem that concerns a step itself. No item has it: a path does not start with a slash. */
export const stepItself = "/";

/** Says why a step cannot run at all, or that it can again. Returns whether that is news. */
export async function setStepProblem(
  db: Database,
  step: { id: number; problems: Map<string, Problem> },
  message: string | undefined,
): Promise<boolean> {
  if (step.problems.get(stepItself)?.message === message) return false;
  const problem: Problem | undefined =
    message === undefined
      ? undefined
      : { item: stepItself, label: "", state: "failed", message, cause: null, attempts: 1 };
  const changed = new Map([[stepItself, problem]]);
  await writeProblems(db, step.id, changed);
  applyProblems(step.problems, changed);
  return true;
}
