import PgBoss from "pg-boss";
import { DatabaseError, type ServerSettings } from "../../db/database.js";
import { PostgresqlConnection } from "../../db/dialects/postgresql/connection.js";
import { digest } from "../../util/checksum.js";
import { codeOf, messageOf, UserError } from "../../util/errors.js";
import { ChunkedTransfer, type Envelope } from "./chunked-transfer.js";
import { WorkerRegistry } from "./worker-registry.js";

export type Side = "coordinator" | "workers";
/** `work`: a job was sent or answered. `roster`: someone has come or gone. */
export type Notice = "work" | "roster";

export interface QueueListener {
  notice(notice: Notice): void;
  lost(error: DatabaseError): void;
}

const insufficientPrivilege = "42501";

/**
 * pg-boss on one connection of ours, in a schema of its own. A job is one attempt at one batch, never retried by
 * pg-boss: the next attempt has another id, so a late answer finds nothing to complete.
 */
export class JobQueue {
  readonly db: PostgresqlConnection;
  readonly registry: WorkerRegistry;
  readonly transfer: ChunkedTransfer;
  readonly #boss: PgBoss;
  readonly #schema: string;

  static async open(settings: ServerSettings, side: Side, listener: QueueListener): Promise<JobQueue> {
    const db = await PostgresqlConnection.open(settings, {});
    try {
      // Nothing here has to outlive a crash of the server: the ledger knows what is still due.
      const [found] = await db.native<{ home: string }>(
        "select current_schema() as home, set_config('synchronous_commit', 'off', false)",
      );
      const schema = found?.home === "public" ? "mafw_queue" : `mafw_queue_${digest(found?.home).slice(0, 12)}`;
      const queue = new JobQueue(db, schema);
      await queue.#install();
      await db.subscribe(
        `${schema}_${side}`,
        (payload) => listener.notice(payload as Notice),
        () => listener.lost(new DatabaseError("disconnected", `The connection to ${db.label} was lost.`)),
      );
      return queue;
    } catch (error) {
      await db.close();
      if (codeOf(error) !== insufficientPrivilege) throw error;
      const hint = "Its role needs CREATE on the database once, and all machines must use that role.";
      throw new UserError({ message: `The workers' queue cannot be set up: ${messageOf(error)}.`, hint });
    }
  }

  private constructor(db: PostgresqlConnection, schema: string) {
    this.db = db;
    this.#schema = schema;
    this.registry = new WorkerRegistry(db, schema);
    this.transfer = new ChunkedTransfer(db, schema);
    const executeSql = async (text: string, values: unknown[]): Promise<{ rows: unknown[] }> => ({
      rows: await db.native(text, values),
    });
    // Its timers are too coarse: notices wake the workers, and the coordinator expires jobs.
    this.#boss = new PgBoss({ db: { executeSql }, schema, supervise: false, schedule: false });
  }

  async notify(side: Side, notice: Notice): Promise<void> {
    await this.db.native("select pg_notify($1, $2)", [`${this.#schema}_${side}`, notice]);
  }

  /** For a new coordinator: drops all that the last one left, and keeps exactly these queues. */
  async startOver(names: readonly string[]): Promise<void> {
    await this.db.native(`delete from ${this.#schema}.job; delete from ${this.#schema}.parcel`);
    for (const { name } of await this.#boss.getQueues()) if (!names.includes(name)) await this.#boss.deleteQueue(name);
    for (const name of names) await this.#boss.createQueue(name);
  }

  async send(queue: string, id: string, batch: Envelope, leaseSeconds: number): Promise<void> {
    await this.#boss.send(queue, batch, { id, retryLimit: 0, expireInSeconds: leaseSeconds });
    await this.notify("workers", "work");
  }

  /** Takes those of the jobs out that have ended. One whose lease ran out has no answer. */
  async collect(ids: readonly string[]): Promise<{ id: string; answer: Envelope | undefined }[]> {
    const rows = await this.db.native<{ id: string; state: string; output: string }>(
      `delete from ${this.#schema}.job where id = any($1) and state > 'active' returning id, state, output::text`,
      [ids],
    );
    return rows.map(({ id, state, output }) => ({
      id,
      answer: state === "completed" ? JSON.parse(output) : undefined,
    }));
  }

  expire(): Promise<void> {
    return this.#boss.expire();
  }

  async withdraw(ids: readonly string[]): Promise<void> {
    await this.db.native(`delete from ${this.#schema}.job where id = any($1)`, [ids]);
    await this.transfer.discard(ids);
  }

  async fetch(queue: string): Promise<{ id: string; batch: Envelope } | undefined> {
    const [job] = await this.#boss.fetch<string>(queue, { batchSize: 1 });
    return job && { id: job.id, batch: JSON.parse(job.data) };
  }

  /** Returns the jobs that are still wanted. pg-boss 10 has no heartbeat, but counts a job's time from `started_on`. */
  async renew(ids: readonly string[]): Promise<string[]> {
    const rows = await this.db.native<{ id: string }>(
      `update ${this.#schema}.job set started_on = now() where id = any($1) and state = 'active' returning id`,
      [ids],
    );
    return rows.map(({ id }) => id);
  }

  /** False if the answer came too late. */
  async complete(queue: string, id: string, answer: Envelope): Promise<boolean> {
    // Its typings leave the result out.
    const { affected } = (await this.#boss.complete(queue, id, answer)) as unknown as { affected: number };
    if (affected > 0) await this.notify("coordinator", "work");
    else await this.transfer.discard([id]);
    return affected > 0;
  }

  /** Each statement looks for itself, so the jobs of a coordinator that has just come are safe. */
  async dropAbandoned(): Promise<void> {
    const where = `where not exists (${this.registry.coordinatorSql})`;
    await this.db.native(`delete from ${this.#schema}.job ${where}; delete from ${this.#schema}.parcel ${where}`);
  }

  close(): Promise<void> {
    return this.db.close();
  }

  /** Under a lock, since many workers may start at once. After a failure, closing the connection frees it. */
  async #install(): Promise<void> {
    await this.db.native("select pg_advisory_lock(hashtext($1))", [this.#schema]);
    await this.#boss.start();
    await this.registry.install();
    await this.transfer.install();
    await this.db.native("select pg_advisory_unlock(hashtext($1))", [this.#schema]);
  }
}
