import { keyValues } from "../../../db/keys.js";
import { selectValues } from "../../../db/select-by-key.js";
import { inNaturalOrder } from "../../../util/natural-order.js";
import { followRoute } from "../../invalidation/changes.js";
import type { StepGraph, Tables } from "../../model/context.js";
import { filesOfRows, rowsOfItems } from "../../model/row-files.js";
import type { Step } from "../../model/step.js";
import type { StepRecord } from "../../model/step-records.js";
import { parseRowKey, type RowKey } from "../../store/owned-rows.js";
import { checksumIn } from "../../store/reasons.js";
import { shownParameters } from "../parameters.js";
import { type Effort, Findings, Reached, type Wanted } from "./findings.js";
import { type Owner, ownersAmong } from "./owners.js";
import { StepInputs } from "./step-inputs.js";

export interface TracedFile {
  readonly name: string;
  /** Of the content that went in. */
  readonly checksum: string | undefined;
  /** The step that imported it. A file that a step made, or that only a row names, has none. */
  readonly source?: string | undefined;
  /** If false, it may have gone in. */
  readonly certain: boolean;
}

export interface TracedStep {
  readonly processor: string;
  /** How many of its items went into the result, or may have. */
  readonly items: number;
  readonly certain: boolean;
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly filter?: string | undefined;
  /** The checksums of its script and of other files that shape all its results. */
  readonly files: Readonly<Record<string, string>>;
}

/** All that went into a result. */
export interface Provenance {
  /** Those that are certain come first. */
  readonly files: readonly TracedFile[];
  readonly fileCount: number;
  /** How many of them only may have gone in. */
  readonly uncertainCount: number;
  /** From the result back to the files. */
  readonly steps: readonly TracedStep[];
  /** Why some files are not certain, and what went in that is no file. */
  readonly doubts: readonly string[];
}

/** An output of an item, or one row of a table. */
export type Result =
  | { readonly step: Step; readonly item: string; readonly output?: string }
  | { readonly table: string; readonly row: RowKey };

export const noProvenance: Provenance = { files: [], fileCount: 0, uncertainCount: 0, steps: [], doubts: [] };

const unbounded: Effort = { mostRows: Number.POSITIVE_INFINITY, mostItems: Number.POSITIVE_INFINITY };

/**
 * Follows a result back to its files. Nothing is recorded for this when items run: the ledger tells which item made a
 * row, and each step's SQL is asked again which rows it reads.
 */
export async function traceProvenance(
  project: Tables & StepGraph,
  result: Result,
  effort = unbounded,
): Promise<Provenance> {
  const trace = new Trace(project, effort);
  await trace.start(result);
  await trace.followPending();
  return trace.provenance();
}

class Trace {
  readonly #project: Tables & StepGraph;
  readonly #findings: Findings;
  readonly #items = new Map<StepRecord, Reached<string>>();
  /** By source, then by name. */
  readonly #files = new Map<string | undefined, Map<string, TracedFile>>();

  constructor(project: Tables & StepGraph, effort: Effort) {
    [this.#project, this.#findings] = [project, new Findings(effort)];
  }

  async start(result: Result): Promise<void> {
    if ("table" in result) return this.#findings.of(result.table).rows.add(result.row, true);
    const { step, item: key, output } = result;
    const entry = await this.#project.ledger.entry(step.id, key);
    const record = this.#project.records.find(({ id }) => id === step.id);
    if (!entry || !record) return;
    const { inputs, recipe, stale } = entry;
    await this.#followItems(record, [{ key, output, isCertain: true, inputs, recipe, isStale: stale !== null }]);
  }

  /** The table that is written last comes first, so that all its readers have been asked. */
  async followPending(): Promise<void> {
    const { pending } = this.#findings;
    const rank = (table: string): number => this.#project.steps.findLastIndex(({ writes }) => writes.includes(table));
    while (pending.size > 0) {
      const [table, wanted] = [...pending].sort(([a], [b]) => rank(b) - rank(a))[0] as [string, Wanted];
      pending.delete(table);
      await this.#followRows(table, wanted);
    }
  }

  async #followRows(table: string, wanted: Wanted): Promise<void> {
    const project = this.#project;
    const writers = project.records.filter(({ writes }) => writes.includes(table));
    const unowned = new Set(wanted.rows.keys());
    for (const record of writers) {
      if (record.combines) {
        unowned.clear();
        await this.#anyFileOf(record, `${record.name} merges what many files say into one record.`);
      } else {
        await this.#followItems(record, await ownersAmong(project, record, table, wanted, unowned, this.#findings));
      }
    }
    if (writers.length > 0 && (unowned.size === 0 || this.#findings.isPartial)) return;
    const undeclared = project.steps.filter(({ kind }) => kind === "undeclared");
    const others = undeclared.length > 0 ? `, or written by ${undeclared.map(({ name }) => name).join(" or ")}` : "";
    this.#findings.gaps.add(
      `It ${unowned.size > 0 ? "also uses" : "may also use"} rows of "${table}" that were entered by hand${others}.`,
    );
    for (const { name, upstream } of undeclared) {
      for (const record of project.records.filter(
        ({ id, source }) => source && upstream.some((step) => step.id === id),
      ))
        await this.#anyFileOf(record, `${name} does not declare what it reads.`);
    }
  }

  async #anyFileOf(record: StepRecord, doubt: string): Promise<void> {
    this.#findings.doubts.add(doubt);
    let seen = 0;
    for await (const page of this.#project.ledger.columnPages<[string, string, string]>(record.id, "state, inputs")) {
      if (seen >= this.#findings.mostItems) return this.#findings.stopsShort(record.name);
      seen += page.length;
      for (const [name, state, inputs] of page) {
        if (state !== "done" || name.endsWith("/")) continue;
        this.#reached(record).add(name, false);
        this.#addFile({ name, checksum: checksumIn(inputs), source: record.name, certain: false });
      }
    }
  }

  #reached(record: StepRecord): Reached<string> {
    if (!this.#items.has(record)) this.#items.set(record, new Reached());
    return this.#items.get(record) as Reached<string>;
  }

  #addFile(file: TracedFile): void {
    if (!this.#files.has(file.source)) this.#files.set(file.source, new Map());
    const files = this.#files.get(file.source) as Map<string, TracedFile>;
    if (file.certain || !files.has(file.name)) files.set(file.name, file);
  }

  async #followItems(record: StepRecord, found: readonly Owner[]): Promise<void> {
    if (found.length === 0) return;
    const project = this.#project;
    const step = project.stepWithId(record.id);
    const reached = this.#reached(record);
    // Steps that this plan does not run may have formed a cycle over time.
    const owners = step ? found : found.filter(({ key }) => !reached.has(key));
    for (const { key, isCertain } of owners) reached.add(key, isCertain);
    if (record.source) {
      for (const { key: name, inputs, isCertain: certain } of owners)
        this.#addFile({ name, checksum: checksumIn(inputs), source: step?.name ?? record.name, certain });
    }
    const itemTable = project.schema.tables.get(record.itemTable ?? "");
    if (itemTable && owners.length > 0) {
      const { rows } = this.#findings.of(itemTable.name);
      for (const { key, isCertain } of owners) rows.add(parseRowKey(key, itemTable), isCertain);
    }
    if (!step?.dependencies) {
      const why = `${record.name} wrote rows that went in, and this steering file does not run it.`;
      if (!record.source) this.#findings.gaps.add(`${why} What else it read is not known.`);
      return;
    }
    const hasNewRecipe = owners.some(({ recipe }) => recipe !== step.recipe);
    if (hasNewRecipe)
      this.#findings.gaps.add(`${step.name} made its results with earlier settings or code than those shown.`);
    await this.#followItemFiles(step, owners);
    const isOutdated = hasNewRecipe || owners.some(({ isStale }) => isStale) || (await this.#isDue(step));
    await new StepInputs(project, step, this.#findings).follow(owners, isOutdated);
  }

  /** The file that an item opens need not be one that its row was made from. */
  async #followItemFiles(step: Step, owners: readonly Owner[]): Promise<void> {
    const project = this.#project;
    const { fileRoute, itemTable, task } = step.dependencies ?? {};
    if (!fileRoute || !itemTable || !task?.usesFile.length) return;
    const table = fileRoute.at(-1)?.to ?? itemTable.name;
    const sources = project.sourcesOf(table);
    const isImported = sources.length > 0 && !sources.some(({ combines }) => combines);
    for (const certain of [true, false]) {
      const keys = owners.filter(({ isCertain }) => isCertain === certain).map(({ key }) => key);
      if (keys.length === 0) continue;
      if (!isImported) {
        const rows = [...(await rowsOfItems(project, step, keys)).values()];
        for (const file of await filesOfRows(project, step, rows)) {
          const source = project.records.find(({ id }) => id === file?.sourceId)?.name;
          if (file) this.#addFile({ name: file.name, checksum: file.checksum, source, certain });
        }
      } else if (fileRoute[0]) {
        const tuples = keys.map((key) => keyValues(key, itemTable));
        const start = await selectValues(project.db, fileRoute[0].fromColumns, {
          table: itemTable.name,
          by: itemTable.primaryKey,
          tuples,
        });
        for (const key of await followRoute(
          project,
          fileRoute,
          start.filter((tuple) => !tuple.includes(null)),
        ))
          this.#findings.of(table).rows.add(parseRowKey(key, project.table(table)), certain);
      }
    }
  }

  /** Whether rows that it reads have changed since it ran. */
  async #isDue(step: Step): Promise<boolean> {
    const { db } = this.#project;
    if ((await db.values("select 1 from mafw_due where step_id = ? limit 1", [step.id])).length > 0) return true;
    for (const table of this.#project.readsOf(step))
      if ((await db.values("select 1 from mafw_change where table_name = ? limit 1", [table])).length > 0) return true;
    return false;
  }

  provenance(): Provenance {
    const project = this.#project;
    const found = [...this.#files.values()].flatMap((byName) => [...byName.values()]);
    const files = inNaturalOrder(found, ({ name }) => name).sort((a, b) => Number(b.certain) - Number(a.certain));
    const uncertainCount = files.filter(({ certain }) => !certain).length;
    const rank = ({ id }: StepRecord): number => project.steps.findIndex((step) => step.id === id);
    const steps = [...this.#items]
      .sort(([a], [b]) => rank(b) - rank(a))
      .map(([record, items]): TracedStep => {
        const step = project.stepWithId(record.id);
        return {
          processor: step?.name ?? record.name,
          items: items.size,
          certain: [...items.values()].includes(true),
          // The secrets of another steering file are not known, so its parameters cannot be shown.
          parameters: step ? shownParameters(project.plan, step) : {},
          filter: step?.kind === "row" ? step.planned.filter?.description : undefined,
          files: step?.recipeFiles ?? record.files,
        };
      });
    const doubts = [...(uncertainCount > 0 ? this.#findings.doubts : []), ...this.#findings.gaps];
    return { files, fileCount: files.length, uncertainCount, steps, doubts };
  }
}
