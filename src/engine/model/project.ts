import type { Database } from "../../db/database.js";
import { schemaMark } from "../../db/dialects/schema-mark.js";
import { type ReadTrace, ReadTracer } from "../../db/read-tracer.js";
import type { Schema, TableDefinition } from "../../db/table.js";
import type { TableModel } from "../../db/table-model.js";
import type { OpenSource } from "../../sources/source.js";
import { openThreadSource } from "../../sources/source.js";
import { readMarks } from "../../steering/marks-file.js";
import type { Plan } from "../../steering/plan.js";
import type { Clock } from "../../util/clock.js";
import { systemClock } from "../../util/clock.js";
import { UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { didYouMean } from "../../util/suggest.js";
import { locate, referenceIn } from "../../util/volumes.js";
import { Ledger } from "../store/ledger.js";
import { readProblems } from "../store/problems.js";
import { readRecordProblems } from "../store/record-problems.js";
import { withReferences } from "./combined-references.js";
import type { Edge, Environment, StepGraph, Tables } from "./context.js";
import { fileColumnsOf, type Reads, readsOf, wire } from "./dependencies.js";
import { FormerNames } from "./former-names.js";
import { checkOutputTables, edgesOf, order, outputReadersBefore, predecessors } from "./graph.js";
import { Marks } from "./marks.js";
import { withPassedOnKeys } from "./referred-tables.js";
import { type Step, stepsOf } from "./step.js";
import { fileTablesOf, outputTablesOf, readRecords, SteeringIdentity, type StepRecord } from "./step-records.js";
import { traceOf, whyUntracked } from "./tracking.js";

export type EnvironmentOptions = Pick<Environment, "log"> & Partial<Environment>;

/** A plan laid over its database. Building one writes nothing, so `status` and `why` see what the engine sees. */
export class Project implements Tables, StepGraph, Environment {
  readonly plan: Plan;
  readonly db: Database;
  readonly log: Logger;
  readonly clock: Clock;
  readonly openSource: OpenSource;
  readonly ledger: Ledger;
  readonly identity: SteeringIdentity;
  readonly models: ReadonlyMap<string, TableModel>;
  readonly listed: readonly Step[];
  steps: readonly Step[] = [];
  edges: readonly Edge[] = [];
  schema: Schema;
  records: readonly StepRecord[] = [];
  readonly revisions = new Map<string, number>();
  readonly formerNames = new FormerNames();
  #marks: Marks | undefined;
  #schemaMark: string | undefined;
  #reads = new Map<Step, Reads>();

  constructor(plan: Plan, db: Database, schema: Schema, environment: EnvironmentOptions) {
    this.plan = plan;
    this.db = db;
    this.log = environment.log;
    this.clock = environment.clock ?? systemClock;
    this.openSource = environment.openSource ?? openThreadSource;
    this.ledger = new Ledger(db);
    this.identity = new SteeringIdentity(plan);
    ({ steps: this.listed, models: this.models } = stepsOf(plan));
    checkOutputTables(this.listed);
    this.schema = schema;
    this.arrange();
  }

  get marks(): Marks {
    const { folder } = this.plan;
    const hasSources = this.listed.some(({ kind }) => kind === "file");
    this.#marks ??= new Marks(folder, hasSources ? readMarks(folder) : { marks: [], text: undefined });
    return this.#marks;
  }

  set marks(marks: Marks) {
    this.#marks = marks;
  }

  get absent(): StepRecord[] {
    return this.records.filter(({ id }) => !this.stepWithId(id));
  }

  stepWithId(id: number): Step | undefined {
    return this.steps.find((step) => step.id === id);
  }

  table(name: string): TableDefinition {
    const table = this.schema.tables.get(name);
    if (!table) throw new Error(`The table "${name}" is not in the schema.`);
    return table;
  }

  async noticeAdditions(): Promise<void> {
    const mark = await schemaMark(this.db);
    if (mark === this.#schemaMark) return;
    const schema = await this.db.describe();
    // A table that is gone is for the reconciler to make again.
    const tables = new Map([...this.schema.tables, ...schema.tables]);
    [this.schema, this.#schemaMark] = [{ ...schema, tables }, mark];
  }

  async reloadSchema(): Promise<void> {
    this.schema = await this.db.describe();
  }

  sourcesOf(table: string): StepRecord[] {
    return this.records.filter((record) => fileTablesOf(record).includes(table));
  }

  folderOf({ id, source }: StepRecord): string {
    const moves = source && (this.identity.isLocal || referenceIn(this.plan.volumes, source.folder));
    const relocated = moves ? locate(this.plan.folder, source.folder) : source?.absolute;
    return this.stepWithId(id)?.declaration.source?.folder ?? (relocated as string);
  }

  /** Reads what the database remembers of the steps. The engine's tables must exist. */
  async recall(): Promise<void> {
    this.records = await readRecords(this.db);
    for (const [step, { id, writes, combines }] of this.identity.match(this.listed, this.records)) {
      step.id = id;
      for (const problem of await readProblems(this.db, id)) step.problems.set(problem.item, problem);
      if (!combines || !step.declaration.combines) continue;
      step.recordProblems = await readRecordProblems(this.db, id);
      step.writes = [...new Set([...step.writes, ...writes.filter((table) => this.schema.tables.has(table))])];
      this.arrange();
    }
  }

  /** Finds the graph and its order. A cycle is a UserError. */
  arrange(): void {
    const planned = this.#plannedTables();
    const schema = withPassedOnKeys(withReferences(this.schema, this.listed), this.listed, this.db.dialect.engine);
    this.#reads = new Map(this.listed.map((step) => [step, readsOf(step, schema, planned, this.db)]));
    this.edges = edgesOf(this.listed, this.#reads, this.models);
    this.steps = order(this.listed, this.edges);
  }

  /** Follows what each step reads through functions and other schemas, and refuses the steps where that fails. */
  async traceReads(): Promise<void> {
    const tracer = new ReadTracer(this.db, this.#plannedTables());
    const traces = new Map<Step, ReadTrace>();
    for (const step of this.listed.filter(({ kind }) => kind !== "undeclared")) {
      const filtered = (step.itemTable && step.planned.filter?.tables(this.schema)) || [];
      const tables = [step.itemTable ?? [], step.reads, filtered].flat();
      traces.set(step, await traceOf(tracer, step, tables));
    }
    for (const [step, trace] of traces) {
      step.trace = { ...trace, indirect: [] };
      step.refusal = whyUntracked(step, trace);
    }
    this.arrange();
    // One by one, so that a cycle through a function is held against that step alone.
    for (const [step, trace] of [...traces].filter(([, { indirect }]) => indirect.length > 0)) {
      const without = step.trace;
      try {
        step.trace = trace;
        this.arrange();
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        [step.trace, step.refusal] = [without, error.message];
        this.arrange();
      }
    }
  }

  #plannedTables(): string[] {
    return [
      ...this.listed.flatMap(({ writes }) => writes),
      ...[...this.models.values()].map(({ table }) => table.name),
    ];
  }

  readsOf(step: Step): readonly string[] {
    return this.#reads.get(step)?.tables ?? [];
  }

  /** Connects each step to the tables as they are. */
  wire(): void {
    const fileTables = [
      ...this.steps.flatMap((step) => fileTablesOf(this.identity.factsOf(step))),
      ...this.records.flatMap(fileTablesOf),
      ...outputTablesOf(this),
      ...[...this.models.values()]
        .filter((model) => fileColumnsOf(model).some(({ list }) => !list))
        .map(({ table }) => table.name),
    ];
    const written = this.steps.flatMap(({ writes }) => writes);
    const schema = withReferences(this.schema, this.steps);
    const lookUpSchema = withPassedOnKeys(schema, this.steps, this.db.dialect.engine);
    const context = { db: this.db, schema, lookUpSchema, models: this.models, fileTables, written };
    for (const step of this.steps) {
      const workable = step.kind !== "undeclared" && this.whyUnworkable(step) === undefined;
      step.dependencies = workable ? wire(step, this.#reads.get(step) as Reads, context) : undefined;
      const awaited = [...predecessors(this, step).flat(), ...outputReadersBefore(this, step)];
      step.awaits = this.readsOf(step).filter((table) => awaited.some(({ writes }) => writes.includes(table)));
    }
  }

  whyUnworkable({ itemTable, planned }: Step): string | undefined {
    if (itemTable === undefined) return undefined;
    const table = this.schema.tables.get(itemTable);
    if (table?.primaryKey.length) return undefined;
    const { file, line } = planned.placeOf("for_each");
    const start = `${[file, line].filter(Boolean).join(":")}: for_each names "${itemTable}"`;
    if (table || this.schema.views.has(itemTable)) return `${start}, which has no primary key to tell its rows apart.`;
    const others = [...this.schema.tables.keys()].filter((name) => !name.startsWith("mafw_"));
    return `${start}, and there is no such table. ${didYouMean(itemTable, others) ?? "No processor writes it."}`;
  }
}
