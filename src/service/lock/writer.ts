import { mkdtempSync, rmSync, statSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import type { Database, DatabaseSettings } from "../../db/database.js";
import { openDatabase } from "../../db/open.js";
import { readMeta, writeMeta } from "../../engine/store/format.js";
import type { Plan } from "../../steering/plan.js";
import type { Logger } from "../../util/logger.js";

/** Who has the writer's lock. It is a courtesy: the lock itself is the truth, and a killed holder's record stays. */
export interface LockHolder {
  /** Names this one lease. */
  readonly token: string;
  readonly command: "watch" | "sync" | "prune" | "aside";
  readonly pid: number;
  readonly host: string;
  readonly steering: string;
  readonly since: string;
}

export const describeHolder = (holder: LockHolder | undefined): string =>
  holder
    ? `\`mafw ${holder.command} ${holder.steering}\` (pid ${holder.pid} on ${holder.host}, since ${holder.since})`
    : "another mafw";

export async function readHolder(db: Database): Promise<LockHolder | undefined> {
  try {
    const text = await readMeta(db, "holder");
    return text === undefined ? undefined : (JSON.parse(text) as LockHolder);
  } catch (error) {
    if (db.dialect.classify(error) === "missing-table") return undefined;
    throw error;
  }
}

function fileIdentity(settings: DatabaseSettings): string | undefined {
  const stats = settings.engine === "sqlite" ? statSync(settings.path, { throwIfNoEntry: false }) : undefined;
  return stats && `${stats.dev}:${stats.ino}`;
}

/** A connection that may take the writer's lock. It outlives sessions, so that a reload or a pause lets nobody in. */
export class Writer {
  readonly db: Database;
  /** Set while it has the lock. */
  holder: LockHolder | undefined;
  readonly #scratch: string | undefined;
  readonly #file: string | undefined;
  #announced = false;

  static async connect({ database }: Plan, log: Logger): Promise<Writer> {
    // Threads have connections of their own, which a database in memory cannot offer.
    const inMemory = database.engine === "sqlite" && database.path === ":memory:";
    const scratch = inMemory ? mkdtempSync(join(tmpdir(), "mafw-")) : undefined;
    const settings = scratch ? { ...database, path: join(scratch, "memory.db") } : database;
    return new Writer(await openDatabase(settings, { warn: (message) => log.warn(message) }), scratch);
  }

  private constructor(db: Database, scratch: string | undefined) {
    this.db = db;
    this.#scratch = scratch;
    this.#file = fileIdentity(db.settings);
  }

  /** SQLite would go on writing to a file that has been deleted or replaced, and nobody would see it. */
  get hasLostItsFile(): boolean {
    try {
      return fileIdentity(this.db.settings) !== this.#file;
    } catch {
      return true;
    }
  }

  async isSound(): Promise<boolean> {
    return !this.hasLostItsFile && (await this.db.values("select 1").then(Boolean, () => false));
  }

  async tryLock(command: LockHolder["command"], { request }: Plan): Promise<boolean> {
    if (this.holder) return true;
    if (!(await this.db.tryLock())) return false;
    const since = new Date().toISOString().replace(/\.\d+/, "");
    const token = `${Date.now()}-${Math.random()}`;
    this.holder = { token, command, pid: process.pid, host: hostname(), steering: request.file, since };
    if (await readHolder(this.db)) await this.db.run("delete from mafw_meta where name = 'holder'");
    return true;
  }

  /** Tells those who wait for the lock who has it. The engine's tables must exist, and `db` must be free. */
  async announce(db: Database = this.db): Promise<void> {
    const record = JSON.stringify(this.holder);
    if ((await readMeta(db, "holder")) !== record) await writeMeta(db, "holder", record);
    this.#announced = true;
  }

  /** Ends the lock too. The record is left where removing it would mean waiting. */
  async close(): Promise<void> {
    if (this.#announced && !this.hasLostItsFile) {
      const removed = this.db.run("delete from mafw_meta where name = 'holder' and value = ?", [
        JSON.stringify(this.holder),
      ]);
      await Promise.race([removed.catch(() => {}), new Promise((resolve) => setTimeout(resolve, 500).unref())]);
    }
    await this.db.close();
    if (this.#scratch) rmSync(this.#scratch, { recursive: true, force: true });
  }
}
