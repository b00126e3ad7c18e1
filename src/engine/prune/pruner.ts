import { isAbsolute } from "node:path";
import { splitFileList } from "../../db/models/file-list.js";
import { deleteRows } from "../../db/select-by-key.js";
import { realFolder } from "../../sources/mounts.js";
import { projectPath, realLocation } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import { layoutOf, removeAllRecords } from "../combine/combined-records.js";
import { Entries, logEntryEvents } from "../entered/entries.js";
import { rowsOfEntry } from "../entered/item-rows.js";
import { withChanges } from "../invalidation/changes.js";
import { Sentinels } from "../invalidation/sentinels.js";
import { backlog } from "../model/due-queue.js";
import { predecessors } from "../model/graph.js";
import type { Project } from "../model/project.js";
import { type StepRecord, writeRecord } from "../model/step-records.js";
import { Outputs } from "../outputs/outputs.js";
import { removeItemRows } from "../rows/row-remover.js";
import { Columns } from "../schema/columns.js";
import { ensureFormat } from "../store/format.js";
import { recordEvents } from "../store/history.js";
import type { LedgerEntry } from "../store/ledger.js";
import { readOwnedFiles } from "../store/owned-rows.js";
import { removePartials } from "../store/partials.js";
import { count, type ShapeCounts } from "../store/shapes.js";
import type { Unmaintained } from "./unmaintained.js";

const itemsPerTransaction = 5000;

/** Removes unmaintained results. It needs the writer's lock, and no engine may be running. */
export class Pruner {
  readonly #project: Project;
  readonly #outputs: Outputs;
  readonly #sentinels: Sentinels;
  readonly #columns: Columns;

  constructor(project: Project) {
    this.#project = project;
    this.#outputs = new Outputs(project);
    this.#sentinels = new Sentinels(project);
    this.#columns = new Columns(project);
  }

  /** Returns the files that went to the trash. What depended on the results is left due. */
  async prune(found: readonly Unmaintained[]): Promise<string[]> {
    const { db, ledger, identity, absent } = this.#project;
    await ensureFormat(db, this.#project.schema);
    await this.#columns.load();
    await this.#sentinels.load();
    const trashed: string[][] = [];
    for (const { record, cause, keys } of found.filter(({ neededBy }) => !neededBy)) {
      if (cause === "not-run" && record.combines) await this.#removeCombined(record);
      if (cause === "not-run") for await (const page of ledger.pages(record.id)) await this.#remove(record, page);
      for (let at = 0; cause === "filter" && at < keys.length; at += itemsPerTransaction)
        await this.#remove(record, [
          ...(await ledger.entries(record.id, keys.slice(at, at + itemsPerTransaction))).values(),
        ]);
      trashed.push(await this.#outputs.trashReleased());
      if (cause === "not-run") await this.#forget(record);
    }
    // The last steering file that drops a shared step can then prune it.
    for (const record of absent.filter((one) => one.steering.includes(identity.name) && !identity.ownsAlone(one)))
      await writeRecord(db, { ...record, steering: record.steering.filter((name) => name !== identity.name) });
    return trashed.flat();
  }

  async #remove(record: StepRecord, entries: readonly LedgerEntry[]): Promise<void> {
    const project = this.#project;
    const { db, ledger } = project;
    const shapeChanges: ShapeCounts = new Map();
    const items = entries.map(({ item }) => item);
    await withChanges(project, backlog, async (changes) => {
      const rows = entries.flatMap((entry) => rowsOfEntry(project, this.#columns.shapes, record, entry));
      await this.#keepingEntries(record, (kept) => removeItemRows(project, changes, kept, rows));
      for (const { item, shape, ownedFiles } of entries) {
        await this.#outputs.release(record.id, item, readOwnedFiles(ownedFiles));
        count(shapeChanges, shape, -1);
      }
      await ledger.remove(record.id, items);
      await removePartials(db, record.id, items);
      await this.#columns.shapes.record(db, shapeChanges);
      await this.#spareInputs(record);
      await this.#sentinels.renew(changes.tables);
      const step = project.stepWithId(record.id);
      // Under a wider filter, as from --filter, they must be found again.
      if (step) changes.addEverything(step.id);
      for (const other of project.steps.filter((one) => step && predecessors(project, one).flat().includes(step)))
        for (const item of items) changes.addDue(other.id, item);
      const message = `${items.length} ${items.length === 1 ? "item" : "items"} no longer maintained, by \`mafw prune\`.`;
      await recordEvents(db, [{ at: project.clock.now(), step: record.name, item: null, kind: "removed", message }]);
    });
    this.#columns.shapes.apply(shapeChanges);
  }

  async #removeCombined(record: StepRecord): Promise<void> {
    await withChanges(this.#project, backlog, async (changes) => {
      const commit = { stepId: record.id, changes, layout: layoutOf(this.#project, this.#columns) };
      await this.#keepingEntries(record, (entries) => removeAllRecords(this.#project, { ...commit, entries }));
      await this.#sentinels.renew(changes.tables);
    });
  }

  async #keepingEntries({ name }: StepRecord, remove: (entries: Entries) => Promise<void>): Promise<void> {
    const { db, clock, log } = this.#project;
    const entries = new Entries(this.#project, this.#columns.shapes);
    await remove(entries);
    const events = entries.events(name, clock.now());
    await recordEvents(db, events);
    logEntryEvents(log, events);
  }

  /** A user's trigger may list raw files as orphans, and with their source forgotten, nothing would protect them. */
  async #spareInputs(record: StepRecord): Promise<void> {
    const project = this.#project;
    const { db, plan, schema } = project;
    if (!record.source || !schema.tables.has("orphan_file")) return;
    const folder = realFolder(project.folderOf(record));
    const isInput = (name: string): boolean =>
      !isAbsolute(projectPath(folder, realLocation(locate(plan.folder, name))));
    const listed = await db.values<[number, string]>("select file_id, filenames from orphan_file");
    const tuples = listed.filter(([, names]) => [names, ...splitFileList(names)].some(isInput)).map(([id]) => [id]);
    await deleteRows(db, { table: "orphan_file", by: ["file_id"], tuples });
  }

  async #forget({ id }: StepRecord): Promise<void> {
    const project = this.#project;
    const { db, schema } = project;
    await db.transaction(async () => {
      for (const { name, columns } of schema.tables.values()) {
        if (name.startsWith("mafw_") && columns.some((column) => column.name === "step_id"))
          await db.run(`delete from ${db.dialect.quote(name)} where step_id = ?`, [id]);
      }
      await db.run("delete from mafw_step where id = ?", [id]);
    });
    project.records = project.records.filter((record) => record.id !== id);
  }
}
