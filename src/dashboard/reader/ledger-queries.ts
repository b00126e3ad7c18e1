import { lstatSync } from "node:fs";
import type { Database } from "../../db/database.js";
import { recentEvents } from "../../engine/store/history.js";
import type { ItemState } from "../../engine/store/ledger.js";
import { Ledger } from "../../engine/store/ledger.js";
import { checksumFile } from "../../util/checksum.js";
import { stampOf } from "../../util/stamp.js";
import { locate } from "../../util/volumes.js";
import type { Snapshot, SourceView } from "../protocol.js";
import { Refusal } from "../refusal.js";
import type { SourceLayout } from "../source-layout.js";
import { latestOutputs } from "./latest-outputs.js";

export interface StepRef {
  readonly id: number;
  readonly name: string;
  readonly isSource: boolean;
  /** Of a source. */
  readonly layout?: SourceLayout | undefined;
}

export type StepTally = Partial<Record<ItemState, number>> & { latest?: SourceView["latest"] };
export type Recent = Pick<Snapshot, "outputs" | "events">;

const mostEvents = 40;

export async function tallies(db: Database, steps: readonly StepRef[]): Promise<Map<string, StepTally>> {
  const ledger = new Ledger(db);
  const found = new Map<string, StepTally>();
  for (const { id, name, isSource } of steps) {
    const rows = await ledger.countByState(id);
    const at = rows.find(({ state }) => state === "done")?.lastRanAt;
    const item = at && isSource ? await ledger.lastDoneAt(id, at) : undefined;
    const counts = Object.fromEntries(rows.map(({ state, items }) => [state, items]));
    found.set(name, { ...counts, latest: at ? { name: item ?? "", at } : undefined });
  }
  return found;
}

export async function recent(db: Database, steps: readonly StepRef[]): Promise<Recent> {
  const outputs = await latestOutputs(
    db,
    steps,
    steps.flatMap(({ layout }) => layout ?? []),
  );
  const events = await recentEvents(db, mostEvents);
  return { outputs, events: events.map((event) => ({ ...event, message: event.message.slice(0, 300) })) };
}

export async function recordedOutput(db: Database, path: string): Promise<[checksum: string, stamp: string]> {
  const sql = "select checksum, stamp from mafw_output where path = ? and step_id <> 0";
  const [record] = await db.values<[string, string]>(sql, [path]);
  if (!record) throw new Refusal(404, "mafw wrote no such file.");
  return record;
}

/** Where an output is, provided that the file there is the one that mafw wrote. */
export async function locateOutput(db: Database, folder: string, path: string): Promise<string> {
  const [checksum, stamp] = await recordedOutput(db, path);
  const file = locate(folder, path);
  const stats = lstatSync(file, { throwIfNoEntry: false });
  if (stats?.isFile() && (stampOf(stats, true) === stamp || checksumFile(file) === checksum)) return file;
  throw new Refusal(409, "The file is being written again.");
}
