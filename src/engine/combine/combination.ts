import type { SqlValue } from "../../db/table.js";
import { isRefusal } from "../../executors/errors.js";
import type { CombinedRecord, Combiner, RecordChange } from "../../processor/combiner.js";
import { rootFolder } from "../../sources/folders.js";
import { digest } from "../../util/checksum.js";
import { messageOf } from "../../util/errors.js";
import { storedPath } from "../../util/volumes.js";
import { Entries, logEntryEvents } from "../entered/entries.js";
import type { SourceFeed } from "../files/source-feed.js";
import { withChanges } from "../invalidation/changes.js";
import type { Sentinels } from "../invalidation/sentinels.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import { backlog, type Generation } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { Columns } from "../schema/columns.js";
import type { SchemaReconciler } from "../schema/reconciler.js";
import { readContributions, writeContributions } from "../store/contributions.js";
import { readMeta, writeMeta } from "../store/format.js";
import { recordEvents } from "../store/history.js";
import { failure, type RecordProblem, writeRecordProblems } from "../store/record-problems.js";
import {
  layoutOf,
  type RecordWrite,
  readStoredRecords,
  reserveIds,
  type StoredRecord,
  writeRecords,
} from "./combined-records.js";
import { CombinedTableKeeper } from "./combined-tables.js";
import { storedRows, storedTables } from "./stored-names.js";

/** How long a steady stream of changes may keep records from being written. */
const longestWaitMs = 2000;
const mostLogged = 20;

export interface SchemaParts {
  readonly columns: Columns;
  readonly reconciler: SchemaReconciler;
  readonly sentinels: Sentinels;
}

/** What is held in memory once there is something to combine. All of it follows from the database. */
interface Loaded {
  readonly combiner: Combiner;
  readonly stored: Map<string, StoredRecord>;
  /** The changes that were withheld or refused, by the record's key. */
  readonly undone: Map<string, RecordProblem>;
}

/** A record that may differ from what is stored of it. */
interface Difference {
  readonly key: string;
  readonly change: RecordChange;
  readonly record: CombinedRecord | undefined;
  readonly before: StoredRecord | undefined;
}

const markOf = (step: Step): string => `combined ${step.id}`;

/** All its settings, with paths as they stay when the project moves. */
function circumstancesOf({ plan }: StepGraph, { recipe, planned }: Step): string {
  const settings = Object.entries(planned.params).map(([name, value]) =>
    planned.processor.spec.parameters?.[name]?.isPath && typeof value === "string"
      ? [name, storedPath(plan.folder, value)]
      : [name, value],
  );
  return digest([recipe, Object.fromEntries(settings)]);
}

/** Whether a combining step's records are as its stored contributions and its settings would have them. */
export async function isCombined(project: Tables & StepGraph, step: Step): Promise<boolean> {
  const { db, records, schema } = project;
  const hasItsTables = records.find(({ id }) => id === step.id)?.writes.every((table) => schema.tables.has(table));
  return hasItsTables === true && (await readMeta(db, markOf(step))) === circumstancesOf(project, step);
}

/**
 * The stage after a source whose items contribute to shared records. Contributions are stored with the ledger, in its
 * transaction, which also takes away the mark that says the records are current. The mark returns after the last row
 * is written, so a crash at any point leads to combining again, and a `sync` that finds it loads nothing.
 */
export class Combination {
  /** The oldest change that the records do not show yet. */
  generation: Generation | undefined;
  readonly #tables: CombinedTableKeeper;
  #loaded: Loaded | undefined;
  #waitingSince = 0;
  #changed = false;
  /** `rows`: look for rows that are gone. `values`: also for hand edits. */
  #audit: "rows" | "values" | undefined = "rows";
  readonly #approved = new Set<string>();

  constructor(
    private readonly project: Tables & StepGraph & Environment,
    private readonly step: Step,
    private readonly feed: SourceFeed,
    private readonly schemaParts: SchemaParts,
  ) {
    this.#tables = new CombinedTableKeeper(project, step, schemaParts.columns, schemaParts.reconciler);
  }

  /** `watch` loads at once, so that its first change is as quick as any other. */
  async start(mode: "sync" | "watch"): Promise<void> {
    const { project, step } = this;
    const isCurrent = await isCombined(project, step);
    // The step is about to forget a table that is gone, and the mark must not outlast that.
    if (!isCurrent && step.id !== 0) await writeMeta(project.db, markOf(step), "");
    if (mode === "watch" || !isCurrent) this.#becomeDue(backlog);
  }

  /** In the transaction that commits outcomes on the step's items. */
  async writing(items: readonly DecidedItem[]): Promise<void> {
    const { db } = this.project;
    // The root is run again when rows are lost, or when all is to be redone.
    const root = items.find((item) => item.key === rootFolder && replaces(item));
    if (root) this.#audit = root.reason === "forced" ? "values" : (this.#audit ?? "rows");
    this.#changed = (await writeContributions(db, this.step.id, contributionsOf(items))) || root !== undefined;
    if (this.#changed) await writeMeta(db, markOf(this.step), "");
  }

  committed(items: readonly DecidedItem[], generation: Generation): void {
    if (!this.#changed) return;
    this.#changed = false;
    const combiner = this.#loaded?.combiner;
    if (combiner) for (const [item, json] of contributionsOf(items)) combiner.set(item, json && JSON.parse(json));
    this.#becomeDue(generation);
  }

  /** Lets withheld changes through, if they are still what was listed, and tries refused ones again. */
  reconsider(approved: readonly string[]): void {
    if (this.step.recordProblems.length === 0) return;
    for (const id of approved) this.#approved.add(id);
    this.#audit ??= "rows";
    this.#becomeDue(backlog);
  }

  /**
   * Half of a change must not reach the tables: between the two halves of a move, a record has two sources or none,
   * and would lose its row.
   */
  get isReady(): boolean {
    const { feed, step } = this;
    if (this.generation === undefined || step.due.hasBacklog || feed.hasBacklog) return false;
    const moving = feed.hasWork || (!feed.source.idle && feed.missing.withState("missing").length > 0);
    return !moving && (step.due.isEmpty || this.project.clock.monotonic() - this.#waitingSince > longestWaitMs);
  }

  /** Brings the tables in line with the contributions. Returns whether any row changed. */
  async combine(): Promise<boolean> {
    const { project, step } = this;
    await this.schemaParts.reconciler.checkSentinels(step.writes);
    this.#loaded ??= await this.#load();
    const { combiner, stored, undone } = this.#loaded;
    const keys = new Set(combiner.settle());
    await this.#tables.prepare(
      storedTables(combiner.tables(), project.db.dialect),
      stored,
      combiner.permission !== undefined,
    );
    const lost = this.#audit ? await this.#findLost(stored) : new Set<string>();
    if (this.#audit) for (const key of [...stored.keys(), ...undone.keys()]) keys.add(key);

    const differences: Difference[] = [];
    for (const key of keys) {
      undone.delete(key);
      const [record, before] = [combiner.record(key), stored.get(key)];
      const change = !record ? "removal" : before && !lost.has(key) ? "update" : "insert";
      if (record || before) differences.push({ key, change, record, before });
    }
    const writes = await this.#plan(differences);
    if (writes.length > 0) await this.#write(writes);
    if (undone.size === 0) await this.#tables.tidy();

    const all = [...combiner.problems().map(({ item, message }) => failure(item, message)), ...undone.values()];
    const recordProblems = [...new Map(all.map((problem) => [problem.id, problem])).values()];
    const arisen = await project.db.transaction(async () => {
      await writeMeta(project.db, markOf(step), circumstancesOf(project, step));
      return writeRecordProblems(project.db, step.id, step.recordProblems, recordProblems);
    });
    step.recordProblems = recordProblems;
    await this.#tell(arisen);
    this.generation = undefined;
    this.#audit = undefined;
    this.#approved.clear();
    return writes.length > 0;
  }

  #becomeDue(generation: Generation): void {
    if (this.generation === undefined) this.#waitingSince = this.project.clock.monotonic();
    this.generation = Math.min(this.generation ?? generation, generation);
  }

  async #load(): Promise<Loaded> {
    const { project, step } = this;
    const combiner = step.planned.create().combiner?.();
    if (!combiner) throw step.mistake(`${step.name} declares \`combines\`, and has no combiner() method.`);
    await readContributions(project.db, step.id, (item, contribution) => combiner.set(item, contribution));
    return { combiner, stored: await readStoredRecords(project, step.id), undone: new Map() };
  }

  async #findLost(stored: ReadonlyMap<string, StoredRecord>): Promise<Set<string>> {
    const { db } = this.project;
    const present = new Map<string, Set<SqlValue>>();
    for (const table of this.#tables.own) {
      present.set(table, new Set((await db.values(`select id from ${db.dialect.quote(table)}`)).flat()));
    }
    const lost = [...stored].filter(([, { id, tables }]) => tables.some((table) => !present.get(table)?.has(id)));
    return new Set(lost.map(([key]) => key));
  }

  /** Inserts are decided first, since the rows of other records hold their ids. */
  async #plan(differences: readonly Difference[]): Promise<RecordWrite[]> {
    const { stored, combiner } = this.#loaded as Loaded;
    const inserts = differences.filter((difference) => difference.change === "insert" && this.#mayWrite(difference));
    const unnumbered = inserts.filter(({ before }) => !before);
    const firstId = unnumbered.length > 0 ? await reserveIds(this.project, this.#tables.own, unnumbered.length) : 0;
    const newIds = new Map(unnumbered.map(({ key }, at) => [key, firstId + at]));
    const idOf = (key: string): number | null => stored.get(key)?.id ?? newIds.get(key) ?? null;

    const writeOf = ({ key, record, before }: Difference): RecordWrite => {
      if (!record) return { key, before };
      const rows = storedRows(record.rows(idOf), this.project.db.dialect);
      const { label, item } = record;
      return {
        key,
        before,
        rows,
        after: { id: idOf(key) as number, digest: digest(rows), tables: Object.keys(rows), label, item },
      };
    };
    const overwritesEdits = this.#audit === "values" && !combiner.permission;
    const others = differences
      .filter(({ change }) => change !== "insert")
      .flatMap((difference) => {
        const write = writeOf(difference);
        const isSame = write.after !== undefined && write.after.digest === write.before?.digest;
        return (!isSame || overwritesEdits) && this.#mayWrite(difference) ? write : [];
      });
    return [...inserts.map(writeOf), ...others];
  }

  /** A change that may not be made is noted as undone. */
  #mayWrite({ key, change, record, before }: Difference): boolean {
    const { combiner, undone } = this.#loaded as Loaded;
    const { foreign } = this.#tables;
    if (!combiner.permission && foreign.size === 0) return true;
    // By keys, so that approving one change does not make another a different one.
    const rows = record?.rows((other) => other) ?? {};
    const barred = Object.keys(rows).find((table) => foreign.has(table));
    const permission = barred
      ? { refused: `the table "${barred}" cannot take it, as ${foreign.get(barred)}.` }
      : (combiner.permission?.(change, key, before?.tables ?? []) ?? "granted");
    const id = digest([this.step.id, key, change, rows]).slice(0, 12);
    if (permission === "granted" || (permission === "withheld" && this.#approved.has(id))) return true;
    const { label, item } = (record ?? before) as Pick<StoredRecord, "label" | "item">;
    const subject = `The ${change} of ${label}`;
    if (permission !== "withheld") undone.set(key, failure(item, `${subject} is refused: ${permission.refused}`));
    else
      undone.set(key, {
        id,
        item,
        state: "held",
        message: `${subject} waits for \`mafw approve\`${this.#summary(record)}.`,
      });
    return false;
  }

  #summary(record: CombinedRecord | undefined): string {
    const [row = {}] = Object.values(record?.rows((key) => this.#loaded?.combiner.record(key)?.label ?? null) ?? {});
    const cells = Object.entries(row).map(([column, value]) => `${column} = ${String(value).slice(0, 80)}`);
    return cells.length > 0 ? `: ${cells.join(", ")}` : "";
  }

  /** A record that the database refuses costs no other its rows. */
  async #write(writes: readonly RecordWrite[]): Promise<void> {
    const { project, step } = this;
    const { stored, undone } = this.#loaded as Loaded;
    const { columns, sentinels } = this.schemaParts;
    const entries = new Entries(project, columns.shapes);
    const policy = this.#audit === "values" && step.due.overwritesCorrections ? "overwrite" : "keep";
    try {
      await withChanges(project, this.generation ?? backlog, async (changes) => {
        await writeRecords(
          project,
          { stepId: step.id, changes, entries, layout: layoutOf(project, columns) },
          writes,
          policy,
        );
        await recordEvents(project.db, entries.events(step.name, project.clock.now()));
        await sentinels.renew(changes.tables);
      });
    } catch (error) {
      if (!isRefusal(error, project.db.dialect)) throw error;
      await sentinels.load();
      const [{ key, before, after }] = writes as [RecordWrite];
      const { label, item } = (after ?? before) as StoredRecord;
      if (writes.length === 1)
        return void undone.set(key, failure(item, `The database refused the change to ${label}: ${messageOf(error)}`));
      await this.#write(writes.slice(0, writes.length >> 1));
      return this.#write(writes.slice(writes.length >> 1));
    }
    logEntryEvents(project.log, entries.events(step.name, project.clock.now()));
    for (const { key, after } of writes) {
      if (after) stored.set(key, after);
      else stored.delete(key);
    }
  }

  async #tell(arisen: readonly RecordProblem[]): Promise<void> {
    const { project, step } = this;
    const failed = arisen.filter(({ state }) => state === "failed");
    const items = new Set(failed.map(({ item }) => item)).size;
    step.counts.failed += items;
    step.failures += items;
    const told = failed.slice(0, mostLogged);
    for (const { item, message } of told) project.log.error(`${step.name} failed ${item}: ${message}`);
    await recordEvents(
      project.db,
      told.map(({ item, message }) => ({ at: project.clock.now(), step: step.name, item, kind: "failed", message })),
    );
    const held = arisen.length - failed.length;
    if (held > 0)
      project.log.warn(`${step.name}: changes are withheld, ${held} of them new. \`mafw changes\` lists them.`);
  }
}

/** By item; undefined for one that contributes nothing any more. */
function contributionsOf(items: readonly DecidedItem[]): Map<string, string | undefined> {
  const replacing = items.filter(replaces);
  return new Map([
    ...replacing.flatMap(({ entry }) => (entry ? [[entry.item, undefined] as const] : [])),
    ...replacing.map(({ key, outcome }) => [key, outcome.kind === "done" ? outcome.contribution : undefined] as const),
  ]);
}
