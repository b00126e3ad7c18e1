import type { Database } from "../../db/database.js";
import type { Partials } from "../../executors/job.js";
import { type DecidedItem, replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import { removePartials, writePartials } from "../store/partials.js";

const partialsOf = ({ outcome }: DecidedItem): Partials | undefined =>
  outcome.kind === "done" || outcome.kind === "unchanged" ? outcome.partials : undefined;

/** The number of the item's old rows that stay as they are, in front of its new ones. */
export const keptRowsOf = (item: DecidedItem): number => partialsOf(item)?.keptRows ?? 0;

/** An item keeps the partial results that its last run used, and no others. In the batch's transaction. */
export async function commitPartials(db: Database, { id, kind }: Step, items: readonly DecidedItem[]): Promise<void> {
  if (kind === "file") return;
  const unused: string[] = [];
  for (const item of items) {
    const partials = partialsOf(item);
    if (partials) await writePartials(db, id, item.key, partials);
    else if (item.entry && replaces(item)) unused.push(item.key);
  }
  await removePartials(db, id, unused);
}
