import type { Database } from "../../db/database.js";

/** Something that happened, kept for `why` and the dashboard. */
export interface HistoryEvent {
  readonly at: number;
  readonly step: string;
  /** The item's label, or null for the step as a whole. */
  readonly item: string | null;
  readonly kind:
    | "processed"
    | "removed"
    | "skipped"
    | "failed"
    | "recipe"
    | "overwritten"
    | "set-aside"
    | "restored"
    | "held"
    | "violated"
    | "resolved"
    | "trashed";
  readonly message: string;
}

const mostEvents = 10_000;
/** Rescans trim the history too, but a busy source would make it many times as long between two. */
const eventsPerTrim = 2000;
const sinceTrim = new WeakMap<Database, number>();

export async function recordEvents(db: Database, events: readonly HistoryEvent[]): Promise<void> {
  if (events.length === 0) return;
  const rows = events.map(({ at, step, item, kind, message }) => [at, step, item, kind, message.replaceAll("\0", "")]);
  await db.insert("mafw_event", ["at", "step", "item", "kind", "message"], rows);
  const recorded = (sinceTrim.get(db) ?? 0) + rows.length;
  sinceTrim.set(db, recorded % eventsPerTrim);
  if (recorded >= eventsPerTrim) await trimHistory(db);
}

/** Overwritten hand edits are kept for good: nothing else has their values. */
export async function trimHistory(db: Database): Promise<void> {
  const [oldest] = await db.values<[number]>(
    `select id from mafw_event where kind <> 'overwritten' order by id desc limit 1 offset ${mostEvents}`,
  );
  if (oldest) await db.run("delete from mafw_event where id <= ? and kind <> 'overwritten'", oldest);
}

/** Newest first. */
export function recentEvents(
  db: Database,
  most: number,
  about?: Pick<HistoryEvent, "step" | "item">,
): Promise<HistoryEvent[]> {
  const where = !about ? "" : `where step = ? and item ${about.item === null ? "is null" : "= ?"}`;
  const parameters = !about ? [] : about.item === null ? [about.step] : [about.step, about.item];
  return db.all<HistoryEvent>(
    `select ${db.dialect.quote("at")}, step, item, kind, message from mafw_event ${where} order by id desc limit ${Math.trunc(most)}`,
    parameters,
  );
}
