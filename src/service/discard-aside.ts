import { entriesSetAside } from "../engine/inspect/aside.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import { AsideStore, entryCount } from "../engine/store/aside.js";
import type { Plan } from "../steering/plan.js";
import { UserError } from "../util/errors.js";
import type { Logger } from "../util/logger.js";
import { acquireLock } from "./lock/acquire-lock.js";
import { Writer } from "./lock/writer.js";

/** Deletes entries that are set aside, and returns how many. Undefined if it was stopped while it waited for the lock. */
export async function discardAside(
  plan: Plan,
  ids: readonly number[] | "all",
  options: { readonly log: Logger; readonly signal: AbortSignal },
): Promise<number | undefined> {
  // What is set aside while this command waits for the lock has not been seen by anybody, and stays.
  const listed = new Set((await inspect(plan, entriesSetAside)).map(({ id }) => id));
  const unknown = ids === "all" ? undefined : ids.find((id) => !listed.has(id));
  if (unknown !== undefined)
    throw new UserError({
      message: `No entry that is set aside has the number ${unknown}.`,
      hint: "`mafw aside list` shows them.",
    });
  if (listed.size === 0) return 0;

  const writer = await Writer.connect(plan, options.log);
  try {
    if ((await acquireLock(writer, { ...options, command: "aside", plan })) !== "locked") return undefined;
    return await writer.db.transaction(async () => {
      const store = new AsideStore(writer.db);
      const asides = await store.get(ids === "all" ? listed : new Set(ids));
      await store.discard(asides);
      return asides.reduce((sum, { content }) => sum + entryCount(content), 0);
    });
  } finally {
    await writer.close();
  }
}
