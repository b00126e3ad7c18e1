import type { Database } from "../../db/database.js";
import type { Schema, TableDefinition } from "../../db/table.js";
import type { TableModel } from "../../db/table-model.js";
import type { OpenSource } from "../../sources/source.js";
import type { Plan } from "../../steering/plan.js";
import type { Clock } from "../../util/clock.js";
import type { Logger } from "../../util/logger.js";
import type { Ledger } from "../store/ledger.js";
import type { FormerNames } from "./former-names.js";
import type { Marks } from "./marks.js";
import type { Step } from "./step.js";
import type { SteeringIdentity, StepRecord } from "./step-records.js";

// What the parts of the engine ask for. A `Project` is all of these, and only the reconciler and the pruner change it.

export interface Store {
  readonly db: Database;
  readonly ledger: Ledger;
}

/** The database's tables as they are now. */
export interface Tables extends Store {
  readonly schema: Schema;
  /** By model name and by table name. */
  readonly models: ReadonlyMap<string, TableModel>;
  /** Counts the changes to each table, so that executors know when to read it again. */
  readonly revisions: Map<string, number>;
  table(name: string): TableDefinition;
  /** After a change to a table's definition. */
  reloadSchema(): Promise<void>;
  /** Takes in columns and tables that a person has added since the last rescan, which no event tells of. */
  noticeAdditions(): Promise<void>;
}

/** One step needs a table that another writes. */
export interface Edge {
  readonly from: Step;
  readonly to: Step;
  readonly table: string;
}

/** The steps of the plan, and those that the database remembers. */
export interface StepGraph {
  readonly plan: Plan;
  readonly identity: SteeringIdentity;
  /** In the order of `processors_to_run`. */
  readonly listed: readonly Step[];
  /** In the order of the graph. */
  readonly steps: readonly Step[];
  readonly edges: readonly Edge[];
  /** Of every step that the database has seen, in this plan or not. */
  readonly records: readonly StepRecord[];
  /** The records of steps that this plan does not run. */
  readonly absent: readonly StepRecord[];
  readonly formerNames: FormerNames;
  /** What people have said of raw files. A UserError if their file is broken and no earlier version is known. */
  readonly marks: Marks;
  stepWithId(id: number): Step | undefined;
  /** The tables that a step reads, through views too. */
  readsOf(step: Step): readonly string[];
  /** The sources whose files are the rows of a table. */
  sourcesOf(table: string): StepRecord[];
  /** Where a source's folder is now. */
  folderOf(record: StepRecord): string;
}

/** The world around the engine. A test may replace the clock and the sources' threads. */
export interface Environment {
  readonly log: Logger;
  readonly clock: Clock;
  readonly openSource: OpenSource;
}
