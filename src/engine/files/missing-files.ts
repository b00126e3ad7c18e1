import { posix } from "node:path";
import type { Database } from "../../db/database.js";
import { deleteRows } from "../../db/select-by-key.js";
import { isFolderItem } from "../../sources/folders.js";
import { type Stamp, unmarked, withoutChangeTime } from "../../util/stamp.js";
import type { Store } from "../model/context.js";
import { gzipTwin } from "../model/gzip-twin.js";
import type { Step } from "../model/step.js";
import { type LedgerEntry, ofStep } from "../store/ledger.js";
import { checksumIn } from "../store/reasons.js";

/** `missing` is for now; the results of `held` and `kept` files stay, and that is recorded. */
export type MissingState = "missing" | "held" | "kept";

/** Folders all have one checksum, so only the inode tells one that has moved. */
const contentOf = (path: string, inputs: string, stamp: Stamp | null): string | undefined =>
  isFolderItem(path) ? `folder ${stamp}` : checksumIn(inputs);

/** What `mv` and `cp -a` leave of a stamp, to the second. */
const sizeAndTime = (stamp: Stamp): string => unmarked(stamp).split(":", 2).join().slice(0, -6);

export async function readMissing(db: Database, stepId: number): Promise<Map<string, MissingState>> {
  if (stepId === 0) return new Map();
  return new Map(
    await db.values<[string, MissingState]>("select item, state from mafw_missing where step_id = ? order by item", [
      stepId,
    ]),
  );
}

/** The files of a source that have results and are not where they were. */
export class MissingFiles {
  readonly #project: Store;
  readonly #step: Step;
  #states = new Map<string, MissingState>();
  /** By checksum, then path. Filled only when a new file turns up. */
  readonly #byContent = new Map<string, Map<string, Stamp>>();
  readonly #unindexed = new Set<string>();
  readonly #checksums = new Map<string, string>();
  /** Moved away from, and still to be forgotten in the database. */
  readonly #moved = new Set<string>();

  constructor(project: Store, step: Step) {
    this.#project = project;
    this.#step = step;
  }

  get size(): number {
    return this.#states.size;
  }

  /** Reads the recorded states: of all files, or of those that a scan has just missed. */
  async load(only?: ReadonlySet<string>): Promise<void> {
    this.#states = await readMissing(this.#project.db, this.#step.id);
    for (const path of this.#states.keys()) if (only && !only.has(path)) this.#states.delete(path);
    for (const path of this.#states.keys()) this.#unindexed.add(path);
  }

  has(path: string): boolean {
    return this.#states.has(path);
  }

  get states(): ReadonlyMap<string, MissingState> {
    return this.#states;
  }

  withState(state: MissingState): string[] {
    return [...this.#states.keys()].filter((path) => this.#states.get(path) === state);
  }

  add(paths: readonly string[]): void {
    for (const path of paths) {
      if (this.#states.has(path)) continue;
      this.#states.set(path, "missing");
      this.#unindexed.add(path);
    }
  }

  /** They are no longer known to be missing. That does not end a hold. */
  back(paths: readonly string[]): void {
    for (const path of paths) if (this.#states.get(path) === "missing") this.#drop(path);
  }

  /** Returns how many did not have that state before. */
  async mark(paths: readonly string[], state: "held" | "kept"): Promise<number> {
    const changed = paths.filter((path) => this.#states.get(path) !== state);
    const rows = changed.map((path) => [this.#step.id, path, state]);
    await this.#project.db.insert("mafw_missing", ["step_id", "item", "state"], rows, {
      upsertOn: ["step_id", "item"],
    });
    for (const path of changed) this.#states.set(path, state);
    return changed.length;
  }

  async forget(paths: readonly string[]): Promise<void> {
    const recorded = paths.filter((path) => (this.#states.get(path) ?? "missing") !== "missing");
    await this.#erase(recorded);
    for (const path of paths) this.#drop(path);
  }

  /**
   * The entry of the missing file that a new one is, if that is beyond doubt: it has the same content, and the same
   * inode, or the same base name, or is the only such file and has only just gone. A file that was gzipped or
   * unpacked in place is the same file too.
   */
  async takeMoved(path: string, inputs: string, stamp: Stamp): Promise<LedgerEntry | undefined> {
    await this.#index();
    // Where files are archived, a new one may well have an old one's content, and must not take over its results.
    const keep = this.#step.declaration.source?.onMissing === "keep" && !isFolderItem(path);
    const candidates = [...(this.#byContent.get(contentOf(path, inputs, stamp) ?? "") ?? [])].filter(
      ([old, oldStamp]) => !this.#step.due.isRunning(old) && (!keep || sizeAndTime(oldStamp) === sizeAndTime(stamp)),
    );
    const only = (found: typeof candidates): string | undefined => (found.length === 1 ? found[0]?.[0] : undefined);
    const [identity, base] = [withoutChangeTime(stamp), posix.basename(path)];
    const old =
      only(candidates.filter(([, oldStamp]) => withoutChangeTime(oldStamp) === identity)) ??
      only(candidates.filter(([oldPath]) => posix.basename(oldPath) === base)) ??
      only(candidates.filter(([oldPath]) => this.#states.get(oldPath) === "missing")) ??
      [gzipTwin(path)].find((twin) => this.#states.has(twin) && !this.#step.due.isRunning(twin));
    if (old === undefined) return undefined;
    if (this.#states.get(old) !== "missing") this.#moved.add(old);
    this.#drop(old);
    return this.#project.ledger.entry(this.#step.id, old);
  }

  /** In the transaction that commits moves. */
  async recordMoves(entries: readonly (LedgerEntry | undefined)[]): Promise<void> {
    if (this.#moved.size > 0)
      await this.#erase(entries.flatMap((entry) => (entry && this.#moved.delete(entry.item) ? entry.item : [])));
  }

  async #erase(paths: readonly string[]): Promise<void> {
    await deleteRows(this.#project.db, {
      table: "mafw_missing",
      by: ["item"],
      tuples: paths.map((path) => [path]),
      where: ofStep(this.#step.id),
    });
  }

  #drop(path: string): void {
    if (!this.#states.delete(path) || this.#unindexed.delete(path)) return;
    const checksum = this.#checksums.get(path) ?? "";
    this.#checksums.delete(path);
    if (this.#byContent.get(checksum)?.delete(path) && this.#byContent.get(checksum)?.size === 0)
      this.#byContent.delete(checksum);
  }

  async #index(): Promise<void> {
    if (this.#unindexed.size === 0) return;
    for (const { item, inputs, stamp } of (
      await this.#project.ledger.entries(this.#step.id, [...this.#unindexed])
    ).values()) {
      const checksum = contentOf(item, inputs, stamp);
      if (checksum === undefined) continue;
      this.#checksums.set(item, checksum);
      this.#byContent.set(checksum, (this.#byContent.get(checksum) ?? new Map<string, Stamp>()).set(item, stamp ?? ""));
    }
    this.#unindexed.clear();
  }
}
