import type { Database } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import type { Plan } from "../../steering/plan.js";
import { toJson } from "../../util/json.js";
import { useVolumes } from "../../util/volumes.js";
import { csvOf } from "../csv.js";
import type { Explanation, PageRequest, TablePage, WhyRequest } from "../protocol.js";
import { findRelation, relationNames } from "../relation.js";
import { locateOutput, type Recent, recent, type StepRef, type StepTally, tallies } from "./ledger-queries.js";
import { countRows, readPage } from "./table-queries.js";

export type ReaderSetup = Pick<Plan, "request" | "database" | "folder" | "volumes">;

/** What a reader's thread can be asked. */
export class Questions {
  readonly #setup: ReaderSetup;
  readonly #downloads = new Map<number, AsyncGenerator<string>>();
  #lastDownload = 0;
  #db: Promise<Database> | undefined;
  #plan: Plan | undefined;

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

  async rows(request: PageRequest, signal: AbortSignal): Promise<TablePage> {
    return readPage(await this.connect(), request, signal);
  }

  async count(table: string, signal: AbortSignal): Promise<number> {
    return countRows(await this.connect(), table, signal);
  }

  async why(request: WhyRequest): Promise<Explanation> {
    const { loadProjectPlan } = await import("../../service/config/plans.js");
    const { viewProject } = await import("../../engine/inspect/read-only-project.js");
    const { explain } = await import("./explain.js");
    this.#plan ??= await loadProjectPlan(this.#setup.request);
    const explanation = await explain(await viewProject(this.#plan, await this.connect()), request);
    // A plugin's parameters may hold what cannot cross to another thread.
    return JSON.parse(toJson(explanation));
  }

  async openCsv(table: string): Promise<number> {
    const relation = findRelation(await (await this.connect()).describe(), table);
    const { database } = this.#setup;
    // A streamed read has its connection to itself.
    async function* chunks(): AsyncGenerator<string> {
      const db = await openDatabase(database, { readOnly: true });
      try {
        yield* csvOf(db, relation);
      } finally {
        await db.close();
      }
    }
    this.#downloads.set(++this.#lastDownload, chunks());
    return this.#lastDownload;
  }

  async nextCsv(download: number): Promise<Uint8Array | undefined> {
    const next = await this.#downloads.get(download)?.next();
    return next?.done === false ? new TextEncoder().encode(next.value) : undefined;
  }

  async closeCsv(download: number): Promise<void> {
    await this.#downloads.get(download)?.return(undefined);
    this.#downloads.delete(download);
  }

  connect(): Promise<Database> {
    this.#db ??= openDatabase(this.#setup.database, { readOnly: true });
    return this.#db;
  }

  async disconnect(): Promise<void> {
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
