import type { Action, Blocker } from "../model/item-states.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { Problem } from "../store/problems.js";
import type { Reason } from "../store/reasons.js";

/** All that bears on whether an item runs, short of reading its inputs. */
export interface ItemFacts {
  readonly entry: LedgerEntry | undefined;
  readonly problem: Problem | undefined;
  /** The step's recipe as it is now. */
  readonly recipe: string;
  /** Set by `--force`, a retry, or a loss that the ledger does not show yet. */
  readonly requested: Reason | undefined;
  readonly presence: "selected" | "filtered-out" | "excluded" | "gone";
  readonly blocker: Blocker | undefined;
  /** Its file has new lines that the step is to see only once they have settled. */
  readonly fileIsEarly?: boolean;
}

export interface Decision {
  readonly action: Action;
  /** Why its old results, if any, are not current whatever its inputs are. */
  readonly reason: Reason | undefined;
}

/**
 * Decides whether an item runs, and why. A real run, `--dry-run`, `status` and `why` all ask here. Undefined if there
 * is nothing to do.
 */
export function decideAction(facts: ItemFacts): Decision | undefined {
  const { entry, problem, recipe, presence, blocker } = facts;
  const reason = whyStale(entry, recipe) ?? facts.requested ?? (wasInterrupted(facts) ? "retry" : undefined);
  if (presence === "selected" && facts.fileIsEarly && !blocker && (reason ?? "new") === "new") return undefined;
  if (presence === "selected")
    return { action: blocker ? { kind: "block", blocker } : { kind: reason ? "run" : "run-if-changed" }, reason };
  if (presence === "excluded") return { action: { kind: "exclude" }, reason };
  if (!entry && !problem) return undefined;
  if (presence === "gone") return { action: { kind: "remove", cause: presence }, reason };
  if (entry?.stale === "adopted" && !blocker) return undefined;
  const mayBeValid = !blocker && entry?.state === "done" && entry.stale !== "disturbed" && entry.recipe === recipe;
  return { action: mayBeValid ? { kind: "remove-if-changed" } : { kind: "remove", cause: presence }, reason };
}

function whyStale(entry: LedgerEntry | undefined, recipe: string): Reason | undefined {
  if (!entry) return "new";
  if (entry.stale === "adopted") return entry.stale;
  if (entry.state === "excluded") return "included";
  if (entry.state === "blocked") return "unblocked";
  if (entry.recipe !== recipe) return "recipe";
  return entry.stale ?? undefined;
}

/** Waiting for its file has taken the place of the item's failure, whose message only another run can give. */
const wasInterrupted = ({ entry, problem }: ItemFacts): boolean =>
  entry !== undefined && entry.state !== "done" && entry.state !== problem?.state;
