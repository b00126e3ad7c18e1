import type { Dialect } from "../db/database.js";
import type { LookUp } from "../db/look-up/look-up.js";
import type { References } from "../db/look-up/referred-rows.js";
import type { Chunk } from "../db/packed-rows.js";
import type { ComparedRelation } from "../db/read-tracer.js";
import type { Hop } from "../db/relations.js";
import type { Row, TableDefinition } from "../db/table.js";
import type { ColumnShape } from "../processor/declaration.js";
import type { Violation } from "../processor/violation.js";
import type { Stamp } from "../util/stamp.js";

/** A table that a step reads, as an item sees it. */
export interface Scope {
  readonly table: string;
  readonly sql: string;
  /** How many times the item's key stands in `sql` as parameters; 0 if the item sees the whole table. */
  readonly keyUses: number;
  readonly orderBy: string;
  /** The step reads it only if its `lookUp` leads there. */
  readonly isReferred?: boolean;
}

export interface FileColumn {
  readonly column: string;
  readonly list: boolean;
  readonly checksumColumn: string | undefined;
}

export interface WrittenTable {
  readonly table: string;
  /** It has no model, so its columns follow from the results. */
  readonly inferred: boolean;
  /** It decides under which names inferred columns can be stored. */
  readonly engine: Dialect["engine"];
  /** Columns that are filled from the item's row. */
  readonly link: readonly { readonly column: string; readonly from: string }[];
  /** Where the name and checksum of a source's file go. */
  readonly sourceFile: FileColumn | undefined;
  readonly fileColumns: readonly FileColumn[];
}

/** What it takes to keep partial results of a step's queries. */
export interface TableAccess {
  readonly stepId: number;
  readonly itemTable: string | undefined;
  /** Those that it reads. */
  readonly tables: readonly TableDefinition[];
  /** For each table whose rows belong to an item by one foreign key, that key. */
  readonly links: readonly Hop[];
  /** What makes all its queries run whole. */
  readonly obstacle: string | undefined;
}

/** What an executor needs to know of a step besides the plan. Like jobs and results, it is plain data. */
export interface TaskSpec {
  readonly step: string;
  readonly kind: "file" | "row" | "whole";
  /** An executor whose own plan gives another one must refuse the work. */
  readonly settings: string;
  readonly recipe: string;
  readonly keyColumns: readonly string[];
  readonly scopes: readonly Scope[];
  readonly views: readonly { readonly name: string; readonly columns: string[]; readonly sql: string }[];
  /** The SELECT that it declares, all of whose inputs are tracked. */
  readonly sql?: string | undefined;
  readonly lookUp?: { readonly request: LookUp; readonly references: References } | undefined;
  /** What it reads that no trigger watches. */
  readonly compared?: readonly ComparedRelation[] | undefined;
  /** A digest of the database functions that it calls. */
  readonly functions?: string | undefined;
  /** It reruns by the clock, so it may read what is not tracked. */
  readonly refreshes?: boolean | undefined;
  readonly usesColumns: readonly string[] | undefined;
  readonly usesFile: readonly ("name" | "content")[];
  readonly writes: readonly WrittenTable[];
  /** The one of those that gets a row for each output file. */
  readonly outputTable?: string | undefined;
  readonly ignoreInode: boolean;
  /** Of a source's files. */
  readonly companions?: readonly string[] | undefined;
  /** Its items may go on from checkpoints when their files have grown. */
  readonly follows?: boolean | undefined;
  /** The jobs' stamps were taken on another machine, whose mount may show other times and inodes. */
  readonly foreignStamps?: boolean | undefined;
  readonly timeout: number | undefined;
  readonly access?: TableAccess | undefined;
  /** Changes whenever a table that is read whole may have, and with `access`. */
  readonly revision: string;
  /** For a source: later steps to run in the same job, on the bytes of each file that is small enough to hold. */
  readonly chained?: readonly TaskSpec[] | undefined;
}

export interface JobFile {
  readonly path: string;
  readonly name: string;
  /** The digest of its companions' content. */
  readonly companions?: string | undefined;
  /** Both are known for a file that a source has imported. One that a step has made has only the checksum. */
  readonly checksum?: string | undefined;
  readonly stamp?: Stamp | undefined;
  /** The bytes that have that checksum, in a chained job. */
  readonly content?: Buffer | undefined;
}

export interface Job {
  readonly key: string;
  readonly row?: Row | undefined;
  readonly file?: JobFile | undefined;
  /** The item need not run if its inputs still have this fingerprint. */
  readonly unless?: string | undefined;
  /** For each scope, between commas: the revision of the item's rows, or nothing if they are to be hashed. */
  readonly revisions?: string | undefined;
  /** The rows of the item's last run stand as it gave them, so the first of them need not be given again. */
  readonly mayKeepRows?: boolean | undefined;
  /** Only compare the fingerprint. */
  readonly checkOnly?: boolean | undefined;
  /** What the item's last run left. */
  readonly checkpoint?: string | undefined;
}

export interface TableResult {
  readonly table: string;
  /** All that its chunks have between them. */
  readonly columns: readonly string[];
  /** A file with the chunks that come before those given here. */
  readonly spill: string | undefined;
  readonly chunks: readonly Chunk[];
  /** For rows that were made before their item had an id: the column that is yet to get it. */
  readonly link?: { readonly column: string | undefined; readonly id: number };
}

export interface FileResult {
  readonly path: string;
  readonly staged: string;
  readonly checksum: string;
  readonly stamp: Stamp;
}

/** The columns of an item's results, by table, without those that the engine adds. */
export type Shape = Readonly<Record<string, readonly ColumnShape[]>>;

/** Changes to the numbered nodes of one reduction: first the ranges are dropped, then the nodes are stored. */
export interface ReductionChanges {
  readonly id: number;
  readonly dropped: readonly (readonly [first: number, last: number])[];
  readonly stored: readonly (readonly [node: number, content: Uint8Array])[];
}

/** What a run does to its item's partial results. Those of other reductions are dropped. */
export interface Partials {
  readonly reductions: readonly ReductionChanges[];
  /** Why a query that looked fit to be maintained ran whole. */
  readonly obstacle: string | undefined;
  /** So many rows of the last run stay, and those of this run come after them. */
  readonly keptRows: number;
}

interface Examined {
  readonly partials?: Partials | undefined;
  /** The fingerprint of the item's inputs, taken before it ran. */
  readonly inputs: string;
  /** Of a source's file, or of the growing file that a later step's item saw. */
  readonly stamp?: Stamp | undefined;
  /** Where the next run can go on if the item's file grows, as JSON. */
  readonly checkpoint?: string | undefined;
}

export interface Results {
  readonly tables: readonly TableResult[];
  readonly files: readonly FileResult[];
  readonly shape: Shape;
  /** As JSON, for a step that combines. */
  readonly contribution?: string | undefined;
  /** Undefined if there are none. */
  readonly violations?: readonly Violation[] | undefined;
  /** Those of the task's `chained` steps for the same file. */
  chained?: readonly JobResult[] | undefined;
  /** The rows come after those of the last run, which stay as they are. */
  readonly appended?: boolean | undefined;
}

/** A `transient` cause may go away by itself, and so may that of a `crash`, which ended the item's whole process. */
export type FailureCause = "transient" | "crash" | "timeout";

export type JobResult =
  | (Examined & { readonly kind: "unchanged" | "outdated" })
  | (Examined & Results & { readonly kind: "done"; readonly note?: string | undefined })
  | (Examined & { readonly kind: "skipped"; readonly message: string })
  | (Examined & {
      readonly kind: "failed";
      readonly message: string;
      readonly note?: string | undefined;
      readonly cause?: FailureCause | undefined;
    })
  /** The item's file is gone, changing, or, with a message, unreadable. That says nothing about its old results. */
  | {
      readonly kind: "unavailable";
      readonly message?: string | undefined;
      /** Another program holds a file open. */
      readonly inUse?: boolean | undefined;
    }
  /** The batch ended before the item's turn. */
  | { readonly kind: "postponed" };

/** What a processor's `finish` threw. */
export interface FinishError {
  readonly step: string;
  readonly message: string;
}

/** Told how long the jobs themselves took, without the time that their results waited for a busy engine. */
export type OnTimed = (milliseconds: number) => void;

/** Where items run. */
export interface Executor {
  /** How many batches it can run at once, if they take none of this machine's `--jobs`. */
  readonly slots?: number;
  /** Why it can run nothing for now. */
  readonly obstacle?: string | undefined;
  /** One result per job. It rejects only for what is no item's fault, such as a lost database. */
  run(task: TaskSpec, jobs: readonly Job[], onTimed?: OnTimed): Promise<readonly JobResult[]>;
  /** Lets processors finish, and ends what is still running. Returns the errors of `finish`. */
  close(): Promise<readonly FinishError[]>;
}
