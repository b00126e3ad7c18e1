import { setTimeout as sleep } from "node:timers/promises";
import type { Database, Dialect } from "../../db/database.js";
import type { Plan } from "../../steering/plan.js";
import { canonical } from "../../util/checksum.js";
import type { Logger } from "../../util/logger.js";
import { DatabaseInUse } from "../health/outage.js";
import { RequestServer, type Serve } from "./request-server.js";
import { RequestTable } from "./request-table.js";
import { describeHolder, readHolder, Writer } from "./writer.js";

const pollMs = 50;
/** A server frees the lock of a killed process a moment later, and a new holder needs a moment to say who it is. */
const doubtMs = 1000;
/** A borrower that has not taken the lock by then is gone. */
const longestOfferMs = 5000;

/** A `watch`'s hold on the writer's lock, with the server at which others ask it for work or for a turn. */
export class LockLease {
  /** Of the last connection. */
  dialect: Dialect | undefined;
  readonly #log: Logger;
  readonly #serve: Serve;
  #writer: Writer | undefined;
  #settings = "";
  #server: RequestServer | undefined;
  #loan: { readonly id: number; readonly to: string } | undefined;

  constructor(log: Logger, serve: Serve) {
    this.#log = log;
    this.#serve = serve;
  }

  get hasLostItsFile(): boolean {
    return this.#writer?.hasLostItsFile ?? false;
  }

  /** The connection, with the lock. `atStart`, finding another `watch` there is final. */
  async acquire(plan: Plan, atStart: boolean, signal: AbortSignal): Promise<Database> {
    const loan = this.#loan;
    this.#loan = undefined;
    if (this.hasLostItsFile) this.#log.warn(`${this.#writer?.db.label} was deleted or replaced. Opening it anew.`);
    if (loan || this.hasLostItsFile || canonical(plan.database) !== this.#settings) await this.end();
    this.#writer ??= await Writer.connect(plan, this.#log);
    this.#settings = canonical(plan.database);
    const writer = this.#writer;
    const { db } = writer;
    this.dialect = db.dialect;
    const waitWhile = async (condition: () => Promise<unknown>, mostMs: number): Promise<void> => {
      for (const until = performance.now() + mostMs; !signal.aborted && performance.now() < until; await sleep(pollMs))
        if (!(await condition())) return;
    };
    if (loan) {
      this.#log.info(`Lending the database to ${loan.to}.`);
      await waitWhile(() => new RequestTable(db).look(loan.id), longestOfferMs);
    }
    if (atStart) await waitWhile(async () => !(await writer.tryLock("watch", plan)), doubtMs);
    if (await writer.tryLock("watch", plan)) return db;

    const holder = await readHolder(db);
    const isFinal = atStart && holder?.command === "watch";
    const hint = isFinal ? "Stop that one first; `mafw sync` and `mafw status` work beside it." : undefined;
    throw new DatabaseInUse({ message: `${db.label} is in use by ${describeHolder(holder)}.`, hint }, isFinal);
  }

  /** Once the engine's tables exist, and while the connection is free. */
  async announce(): Promise<void> {
    const writer = this.#writer as Writer;
    await writer.announce();
    this.#server ??= new RequestServer(writer.db.settings, writer.holder?.token as string, this.#log, this.#serve);
  }

  /** The next `acquire` first lets go, until the sender of this request has had its turn. */
  lendTo(id: number, to: string): void {
    this.#loan ??= { id, to };
  }

  async endIfUnsound(): Promise<void> {
    if (this.#writer && !(await this.#writer.isSound())) await this.end();
  }

  async end(): Promise<void> {
    const [server, writer] = [this.#server, this.#writer];
    this.#server = this.#writer = undefined;
    await server?.close();
    await writer?.close();
  }
}
