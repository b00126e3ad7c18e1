import type { Database, DatabaseSettings } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import type { Report } from "../../engine/model/report.js";
import { Alarm } from "../../util/alarm.js";
import { messageOf } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { untilTick } from "../../util/ticks.js";
import { type Answer, type LockRequest, RequestTable } from "./request-table.js";

const pollMs = 500;
/** An answer that is not fetched within this time has lost its asker. */
const keptMs = 60_000;

/** Undefined where the lock is lent instead. `withdrawn` is aborted once nobody waits for the result. */
export type Serve = (request: LockRequest, id: number, withdrawn: AbortSignal) => Promise<Report | undefined>;

/** A `watch`'s end of the request table. It has a connection of its own, so it works beside the engine and during a pause. */
export class RequestServer {
  readonly #alarm = new Alarm();
  readonly #serving = new Map<number, { readonly withdrawal: AbortController; answer?: Answer }>();
  readonly #answeredAt = new Map<number, number>();
  readonly #token: string;
  readonly #serve: Serve;
  #db: Database | undefined;
  #open = true;

  constructor(settings: DatabaseSettings, token: string, log: Logger, serve: Serve) {
    this.#token = token;
    this.#serve = serve;
    void this.#run(settings, log);
  }

  async close(): Promise<void> {
    this.#open = false;
    this.#alarm.ring();
    for (const { withdrawal } of this.#serving.values()) withdrawal.abort();
    await this.#hangUp();
  }

  async #run(settings: DatabaseSettings, log: Logger): Promise<void> {
    while (this.#open) {
      try {
        this.#db ??= await openDatabase(settings);
        if (this.#open) await this.#look(new RequestTable(this.#db));
        await this.#alarm.wait(untilTick(pollMs));
      } catch (error) {
        // The engine meets the same outage, and reports it.
        log.debug(`Requests cannot be read just now: ${messageOf(error)}`);
        await this.#hangUp();
        await this.#alarm.wait(2 * pollMs);
      }
    }
    await this.#hangUp();
  }

  async #hangUp(): Promise<void> {
    const db = this.#db;
    this.#db = undefined;
    await db?.close().catch(() => {});
  }

  async #look(requests: RequestTable): Promise<void> {
    const entries = await requests.all();
    for (const id of [...this.#serving.keys(), ...this.#answeredAt.keys()]) {
      if (entries.some((entry) => entry.id === id)) continue;
      this.#serving.get(id)?.withdrawal.abort();
      this.#serving.delete(id);
      this.#answeredAt.delete(id);
    }
    for (const { id, token, request, answered } of entries) {
      const serving = this.#serving.get(id);
      if (token !== this.#token || answered) {
        const since = this.#answeredAt.get(id) ?? performance.now();
        this.#answeredAt.set(id, since);
        if (performance.now() - since > keptMs) await requests.remove(id);
      } else if (serving?.answer) await requests.answer(id, serving.answer);
      else if (!serving) {
        await requests.take(id);
        void this.#begin(id, request);
      }
    }
  }

  async #begin(id: number, request: LockRequest): Promise<void> {
    const serving: { readonly withdrawal: AbortController; answer?: Answer } = { withdrawal: new AbortController() };
    this.#serving.set(id, serving);
    try {
      const report = await this.#serve(request, id, serving.withdrawal.signal);
      if (report) serving.answer = { report };
    } catch (error) {
      serving.answer = { error: messageOf(error) };
    }
    this.#alarm.ring();
  }
}
