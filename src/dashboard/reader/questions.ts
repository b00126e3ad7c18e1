import type { Database } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import type { MarkedFile } from "../../engine/files/set-marks.js";
import type { Plan } from "../../steering/plan.js";
import { toJson } from "../../util/json.js";
import { useVolumes } from "../../util/volumes.js";
import type { ChartAnswer, Exploration } from "../chart-protocol.js";
import type { ChartQuestion, Charts } from "../charts/charts.js";
import type { ExploreQuestion } from "../charts/explore.js";
import type { Explanation, StepOutputs, TableEntry, TablePage, WhyRequest } from "../protocol.js";
import { relationNames } from "../relation.js";
import type { RunCounts, RunDetails, RunsPage } from "../run-protocol.js";
import { locateOutput, type Recent, recent, type StepRef, type StepTally, tallies } from "./ledger-queries.js";
import type { MarkQuestion } from "./mark-runs.js";
import { listOutputs, type OutputsQuestion } from "./output-queries.js";
import { type RunQuestion, readRun } from "./run-details.js";
import { countRuns, marksIn, type RunsQuestion, readRuns } from "./run-queries.js";
import { countRows, listTables, readPage, type TableQuestion, tableCsv } from "./table-queries.js";

export type ReaderSetup = Pick<Plan, "request" | "database" | "folder" | "volumes">;

/** What a reader's thread can be asked. */
export class Questions {
  readonly #setup: ReaderSetup;
  readonly #downloads = new Map<number, { db: Database; chunks: AsyncGenerator<string>; stop: AbortController }>();
  #lastDownload = 0;
  #db: Promise<Database> | undefined;
  #plan: Plan | undefined;
  #charts: Charts | undefined;

  constructor(setup: ReaderSetup) {
    this.#setup = setup;
    useVolumes(setup.folder, setup.volumes);
  }

  async tallies(steps: readonly StepRef[]): Promise<ReadonlyMap<string, StepTally>> {
    return tallies(await this.connect(), steps);
  }

  async recent(steps: readonly StepRef[]): Promise<Recent> {
    return recent(await this.connect(), steps);
  }

  async locate(path: string): Promise<string> {
    return locateOutput(await this.connect(), this.#setup.folder, path);
  }

  async tables(_: undefined): Promise<string[]> {
    return relationNames(await (await this.connect()).describe());
  }

  async tableList(_: undefined): Promise<TableEntry[]> {
    return listTables(await this.connect());
  }

  async rows(request: TableQuestion, signal: AbortSignal): Promise<TablePage> {
    return readPage(await this.connect(), request, signal);
  }

  async count(request: TableQuestion, signal: AbortSignal): Promise<number> {
    return countRows(await this.connect(), request, signal);
  }

  async runs(request: RunsQuestion, signal: AbortSignal): Promise<RunsPage> {
    return readRuns(await this.connect(), request, marksIn(this.#setup.folder), signal);
  }

  async runCounts(request: RunsQuestion, signal: AbortSignal): Promise<RunCounts> {
    return countRuns(await this.connect(), request, marksIn(this.#setup.folder), signal);
  }

  async run(request: RunQuestion, signal: AbortSignal): Promise<RunDetails> {
    return readRun(await this.connect(), request, marksIn(this.#setup.folder), signal);
  }

  async outputs(request: OutputsQuestion): Promise<StepOutputs[]> {
    return listOutputs(await this.connect(), request);
  }

  async explore(question: ExploreQuestion): Promise<Exploration> {
    const { explore } = await import("../charts/explore.js");
    return (await explore(await this.connect(), question)).exploration;
  }

  async chart(question: ChartQuestion, signal: AbortSignal): Promise<ChartAnswer> {
    const charts = await import("../charts/charts.js");
    this.#charts ??= new charts.Charts(this.#setup, () => this.#loadPlan());
    return this.#charts.answer(await this.connect(), question, signal);
  }

  /** It is done here because it reads the files for their checksums. */
  async mark(request: MarkQuestion): Promise<MarkedFile[]> {
    const { markRuns } = await import("./mark-runs.js");
    return markRuns(await this.connect(), await this.#loadPlan(), request);
  }

  async why(request: WhyRequest): Promise<Explanation> {
    const { viewProject } = await import("../../engine/inspect/read-only-project.js");
    const { explain } = await import("./explain.js");
    const explanation = await explain(await viewProject(await this.#loadPlan(), await this.connect()), request);
    // A plugin's parameters may hold what cannot cross to another thread.
    return JSON.parse(toJson(explanation));
  }

  async openCsv(request: TableQuestion): Promise<number> {
    // A streamed read has its connection to itself.
    const db = await openDatabase(this.#setup.database, { readOnly: true });
    const stop = new AbortController();
    try {
      const chunks = await tableCsv(db, request, stop.signal);
      this.#downloads.set(++this.#lastDownload, { db, chunks, stop });
      return this.#lastDownload;
    } catch (error) {
      await db.close();
      throw error;
    }
  }

  async nextCsv(id: number): Promise<Uint8Array | undefined> {
    const next = await this.#downloads.get(id)?.chunks.next();
    return next?.done === false ? new TextEncoder().encode(next.value) : undefined;
  }

  async closeCsv(id: number): Promise<void> {
    const download = this.#downloads.get(id);
    this.#downloads.delete(id);
    download?.stop.abort();
    await download?.chunks.return(undefined).finally(() => download.db.close());
  }

  async #loadPlan(): Promise<Plan> {
    const { loadProjectPlan } = await import("../../service/config/plans.js");
    this.#plan ??= await loadProjectPlan(this.#setup.request);
    return this.#plan;
  }

  connect(): Promise<Database> {
    this.#db ??= openDatabase(this.#setup.database, { readOnly: true });
    return this.#db;
  }

  async disconnect(): Promise<void> {
    await this.#charts?.stopReading();
    const db = this.#db;
    this.#db = undefined;
    await db?.then((open) => open.close()).catch(() => {});
  }
}

export type Question = Exclude<keyof Questions, "connect" | "disconnect">;

export type ToReader =
  | { readonly kind: "ask"; readonly id: number; readonly question: Question; readonly about: unknown }
  | { readonly kind: "withdraw"; readonly id: number }
  | { readonly kind: "end" };

export type FromReader =
  | { readonly id: number; readonly value: unknown; readonly tookMs: number }
  | { readonly id: number; readonly status: number; readonly message: string };
