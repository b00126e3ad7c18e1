import type { PostgresqlConnection } from "../../db/dialects/postgresql/connection.js";
import { holdersOf, type LockName } from "../../db/dialects/postgresql/locks.js";
import type { Member } from "./protocol.js";

const coordinatorId = "coordinator";

/** It shows that a member is connected. Behind a pooler, the server's process outlives the connection. */
const memberLock = (id: string): LockName => ["hashtext('mafw member')", `hashtext(${id})`];
const isConnected = `pid in ${holdersOf(memberLock("id"))}`;

/** Who is in the pool. Only the server's clock is used, since those of the machines may disagree. */
export class WorkerRegistry {
  /** A coordinator lives as long as its connection: a processor may keep it from any heartbeat. */
  readonly coordinatorSql: string;
  readonly #db: PostgresqlConnection;
  readonly #table: string;
  readonly #locked = new Set<string>();

  constructor(db: PostgresqlConnection, schema: string) {
    this.#db = db;
    this.#table = `${schema}.member`;
    this.coordinatorSql = `select pid, about from ${this.#table}
      where id = '${coordinatorId}' and ${isConnected}`;
  }

  async install(): Promise<void> {
    await this.#db.native(`create unlogged table if not exists ${this.#table} (
      id text primary key, pid integer not null, seen_at timestamptz not null, about text not null)`);
  }

  async announce(member: Member, id = coordinatorId): Promise<void> {
    if (!this.#locked.has(id)) await this.#db.native(`select pg_advisory_lock_shared(${memberLock("$1")})`, [id]);
    this.#locked.add(id);
    await this.#db.native(
      `insert into ${this.#table} values ($1, pg_backend_pid(), now(), $2)
       on conflict (id) do update set pid = excluded.pid, seen_at = excluded.seen_at, about = excluded.about`,
      [id, JSON.stringify(member)],
    );
  }

  async leave(id = coordinatorId): Promise<void> {
    await this.#db.native(`delete from ${this.#table} where id = $1 and pid = pg_backend_pid()`, [id]);
  }

  /** `session` tells one coordinator from the next. */
  async coordinator(): Promise<(Member & { readonly session: number }) | undefined> {
    const [row] = await this.#db.native<{ pid: number; about: string }>(this.coordinatorSql);
    return row && { ...JSON.parse(row.about), session: row.pid };
  }

  /** Those heard from within the lease. The others are struck off, and come back with their next beat. */
  async workers(leaseSeconds: number): Promise<Member[]> {
    const rows = await this.#db.native<{ about: string }>(
      `with silent as (
         delete from ${this.#table} where id <> $1
         and (seen_at < now() - $2 * interval '1 s' or not ${isConnected}) returning id)
       select about from ${this.#table} where id <> $1 and id not in (select id from silent) order by id`,
      [coordinatorId, leaseSeconds],
    );
    return rows.map(({ about }) => JSON.parse(about));
  }
}
