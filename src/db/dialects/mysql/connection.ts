import { createHash } from "node:crypto";
import type { Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import driver, { type FieldPacket, type ResultSetHeader, type SslOptions } from "mysql2";
import {
  DatabaseError,
  type InsertOptions,
  type OpenOptions,
  type ResultColumn,
  type ServerSettings,
} from "../../database.js";
import { columnList } from "../../keys.js";
import type { Row, SqlValue } from "../../table.js";
import type { EachBatch, Rows } from "../connection.js";
import { connectSecurely, explainConnectFailure, lockSeconds, openSocket } from "../link.js";
import { ServerConnection } from "../server-connection.js";
import { batches, replaceParameters } from "../server-values.js";
import { bypassVariable, captureChanges, captureValues } from "./capture.js";
import { explained, literal, mysql, quote } from "./dialect.js";
import { MysqlEditor } from "./editor.js";
import { loginOptions } from "./login.js";
import { ResultStream } from "./result-stream.js";
import { kindOfField, typeCast, writerFor } from "./values.js";

const pollMilliseconds = 500;
const deadlock = 1213;
/** Locks are named for the whole server, in at most 64 characters. From 9.6 on, MySQL has no sha1() of its own. */
const writerLockOf = (database: string): string => `'mafw writer ${createHash("sha1").update(database).digest("hex")}'`;

const sessionSettings = [
  // Standard SQL's quotes and `||`, so that a query means the same as on the other databases.
  "sql_mode = 'STRICT_ALL_TABLES,NO_ZERO_DATE,NO_ZERO_IN_DATE,NO_ENGINE_SUBSTITUTION,NO_AUTO_VALUE_ON_ZERO,ANSI_QUOTES,PIPES_AS_CONCAT'",
  "autocommit = 1",
  "foreign_key_checks = 1",
  "time_zone = '+00:00'",
  // By default, the average of whole numbers has four decimals, and long texts sort by their first kilobyte.
  "div_precision_increment = 20",
  "max_sort_length = 8192",
  // A sort needs room for 15 rows of such keys. This is MariaDB's default, and eight times MySQL's.
  "sort_buffer_size = 2097152",
  "group_concat_max_len = 1073741824",
  // A connection may idle for weeks, and a stream waits for its reader.
  "wait_timeout = 2147483",
  "net_write_timeout = 86400",
];

interface Server {
  collation: string;
  maxPacket: number;
  idStep: number;
  writerLock: string;
}

export class MysqlConnection extends ServerConnection {
  readonly dialect = mysql;
  protected readonly editor = new MysqlEditor(this, () => this.#server.collation);
  protected readonly beginStatement = "begin";
  readonly #connection: driver.Connection;
  #server: Server = { collation: "", maxPacket: Number.POSITIVE_INFINITY, idStep: 1, writerLock: "" };

  static async open(settings: ServerSettings, options: OpenOptions): Promise<MysqlConnection> {
    try {
      const login = loginOptions(settings);
      return await connectSecurely(settings, (tls) =>
        new MysqlConnection(settings, openSocket(settings), tls, login).#start(options),
      );
    } catch (error) {
      throw explainConnectFailure(settings, mysql, error);
    }
  }

  private constructor(
    settings: ServerSettings,
    socket: Socket,
    tls: TlsOptions | undefined,
    login: driver.ConnectionOptions,
  ) {
    super(settings, socket);
    const { checkServerIdentity: skipsName, ...ssl } = tls ?? {};
    this.#connection = driver.createConnection({
      // For an address, the driver names no host to TLS, and Node would check the certificate against "localhost".
      stream: Object.assign(socket, { _host: settings.host }),
      host: settings.host,
      ...login,
      database: settings.database,
      ssl: tls && ({ ...ssl, verifyIdentity: !skipsName } as SslOptions),
      charset: "utf8mb4",
      connectTimeout: 0,
      dateStrings: true,
      jsonStrings: true,
      typeCast,
      // The server must not be able to ask for our files.
      flags: ["-LOCAL_FILES"],
    });
    this.#connection.on("error", (error) => this.link.lose(error));
  }

  async #start({ readOnly }: OpenOptions): Promise<this> {
    await this.link.establish(
      () =>
        new Promise<void>((resolve, reject) =>
          this.#connection.connect((error) => (error ? reject(error) : resolve())),
        ),
    );
    try {
      const [[version, id, maxPacket, idStep, database]] = (await this.values(
        "select version(), connection_id(), @@max_allowed_packet, @@auto_increment_increment, database()",
      )) as [[string, number, number, number, string]];
      checkVersion(version);
      // Each server's name for comparing by code point, trailing spaces included.
      const collation = version.includes("MariaDB") ? "utf8mb4_nopad_bin" : "utf8mb4_0900_bin";
      const wait = Math.ceil(lockSeconds(this.settings));
      await this.run(
        `set names utf8mb4 collate ${collation}, innodb_lock_wait_timeout = ${wait}, lock_wait_timeout = ${wait}, ${sessionSettings.join(", ")}`,
      );
      await this.run(
        `set session transaction isolation level ${readOnly ? "repeatable read, read only" : "read committed"}`,
      );
      this.#server = { collation, maxPacket, idStep, writerLock: writerLockOf(database) };
      this.session = String(id);
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async all<T = Row>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    const { result } = await this.#query(inlined(sql, parameters), false);
    return Array.isArray(result) ? (result as T[]) : [];
  }

  async values<T = SqlValue[]>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    const { result } = await this.#query(inlined(sql, parameters));
    return Array.isArray(result) ? (result as T[]) : [];
  }

  async run(sql: string, parameters: readonly SqlValue[] = []): Promise<number> {
    const { result } = await this.#query(inlined(sql, parameters));
    return Array.isArray(result) ? result.length : result.affectedRows;
  }

  stream(sql: string, parameters: readonly SqlValue[], each: EachBatch): Promise<readonly ResultColumn[]> {
    return this.link.inTurn(async () => {
      const text = inlined(sql, parameters);
      this.#checkSendable(text);
      let result: ResultStream | undefined;
      const next = (): Promise<SqlValue[][]> =>
        this.link.answer(() => {
          result ??= new ResultStream(this.#connection, text);
          return result.next();
        });
      try {
        for (let rows = await next(); ; rows = await next()) {
          const { ended, fields } = result as ResultStream;
          const columns = fields.map(resultColumn);
          if (rows.length > 0) await each(rows, columns);
          if (ended) return columns;
        }
      } finally {
        // The server sends the whole result, wanted or not.
        while (result && !result.ended && (await next().catch(() => undefined)));
      }
    });
  }

  async insert(
    table: string,
    columns: readonly string[],
    rows: Rows,
    { returning, upsertOn }: InsertOptions = {},
  ): Promise<number[]> {
    if (rows.length === 0) return [];
    const write = await this.#rowWriter(table, columns);
    let tail = "";
    if (upsertOn) {
      const others = columns.filter((name) => !upsertOn.includes(name));
      const assignments = (others.length > 0 ? others : upsertOn).map(
        (name) => `${quote(name)} = values(${quote(name)})`,
      );
      if (returning) assignments.push(`${quote(returning)} = last_insert_id(${quote(returning)})`);
      tail = ` on duplicate key update ${assignments.join(", ")}`;
    }
    // The server tells a statement's first id only. The rest follow on from it if all the rows are new.
    const singly = returning !== undefined && (upsertOn !== undefined || columns.includes(returning));
    const ids: number[] = [];
    await this.atomically(async () => {
      for (const batch of batches(rows, singly ? 1 : Number.POSITIVE_INFINITY)) {
        const tuples = batch.map((row) => `(${write(row)})`).join();
        const { result } = await this.#query(
          `insert into ${quote(table)} (${columnList(mysql, columns)}) values ${tuples}${tail}`,
        );
        const first = Number((result as ResultSetHeader).insertId);
        if (returning) for (let at = 0; at < batch.length; at++) ids.push(first + at * this.#server.idStep);
      }
    });
    return ids;
  }

  async update(table: string, columns: readonly string[], key: readonly string[], rows: Rows): Promise<void> {
    if (rows.length === 0 || columns.length === 0) return;
    const names = [...columns, ...key];
    const write = await this.#rowWriter(table, names);
    const equal = names.map((name, at) => `old.${quote(name)} = given.c${at}`);
    const header = `select ${names.map((_, at) => `null as c${at}`).join()}`;
    const keyPositions = key.map((_, at) => columns.length + at);
    await this.atomically(async () => {
      for (const batch of batches(rows, 500, keyPositions)) {
        const given = `${header}${batch.map((row) => ` union all select ${write(row)}`).join("")}`;
        // The given rows come first, so that only the rows that they name are read and locked.
        await this.#query(
          `update (${given}) given straight_join ${quote(table)} old on ${equal.slice(columns.length).join(" and ")}
           set ${equal.slice(0, columns.length).join(", ")}`,
        );
      }
    });
  }

  qualify(table: string): string {
    return `${quote(this.settings.database)}.${quote(table)}`;
  }

  captureChanges(table: string, columns: readonly string[]): Promise<boolean> {
    return captureChanges(this, table, columns);
  }

  captureValues(table: string, columns: readonly string[]): Promise<void> {
    return captureValues(this, table, columns);
  }

  close(): Promise<void> {
    return this.link.close(() => this.#connection.end(() => {}));
  }

  /** Sent even in an aborted transaction, since no rollback restores a variable. */
  protected async switchCapture(table: string): Promise<void> {
    const sql = `set ${bypassVariable(table)} = ${this.uncaptured.has(table) ? 1 : null}`;
    await this.link.inTurn(() => this.#exchange(sql, true));
  }

  protected openAnother(): Promise<this> {
    return MysqlConnection.open(this.settings, { readOnly: true }) as Promise<this>;
  }

  protected async isBusy(session: string): Promise<boolean> {
    const sql = `select 1 from information_schema.processlist where id = ? and command <> 'Sleep'
      and coalesce(state, '') not in ('Writing to net', 'Sending to client')`;
    return (await this.run(sql, [Number(session)])) > 0;
  }

  /** Ids start again when the server does, so the holder must also be one that has idled since the loss. */
  protected async endSession(session: string, secondsSinceLoss: number): Promise<void> {
    const { writerLock } = this.#server;
    const sql = `select 1 from information_schema.processlist where id = ? and id = is_used_lock(${writerLock}) and time >= ?`;
    if ((await this.run(sql, [Number(session), Math.floor(secondsSinceLoss)])) === 0) return;
    // It may have ended by itself in the meantime.
    await this.run("kill ?", [Number(session)]).catch(() => {});
    await this.run(`do get_lock(${writerLock}, 5) and release_lock(${writerLock})`);
  }

  protected async takeLock(): Promise<boolean> {
    return (await this.values(`select get_lock(${this.#server.writerLock}, 0)`))[0]?.[0] === 1;
  }

  /** An entry that commits after a later one shows once that one has been consumed, as the newest changes again. */
  protected async listen(listener: () => void): Promise<{ check(): Promise<void>; everyMilliseconds: number }> {
    let seen: SqlValue = null;
    const check = async (): Promise<void> => {
      const rows = await this.values("select max(id) from mafw_change").catch((error: unknown) => {
        if (mysql.classify(error) === "disconnected") throw error;
        return [];
      });
      const newest = rows[0]?.[0] ?? null;
      const differs = newest !== null && newest !== seen;
      seen = newest;
      if (differs) listener();
    };
    return { check, everyMilliseconds: pollMilliseconds };
  }

  async #rowWriter(table: string, columns: readonly string[]): Promise<(row: readonly SqlValue[]) => string> {
    if (columns.length === 0) return () => "";
    const { fields } = await this.#query(`select ${columnList(mysql, columns)} from ${quote(table)} limit 0`);
    const writers = fields.map(writerFor);
    return (row) => writers.map((write, at) => write(row[at])).join();
  }

  #query(sql: string, rowsAsArray = true): Promise<Answer> {
    return this.link.inTurn(() => {
      this.#checkSendable(sql);
      return this.#exchange(sql, rowsAsArray);
    });
  }

  #checkSendable(sql: string): void {
    this.refuseIfAborted();
    const { maxPacket } = this.#server;
    // The server would hang up, which looks like trouble that passes.
    if (sql.length * 3 < maxPacket || Buffer.byteLength(sql) + 2 < maxPacket) return;
    const message = `A row or statement is larger than the ${maxPacket} bytes that ${this.label} accepts.`;
    throw new DatabaseError("rejected", { message, hint: "Raise the server's max_allowed_packet." });
  }

  #exchange(sql: string, rowsAsArray: boolean): Promise<Answer> {
    return this.link.answer(
      () =>
        new Promise((resolve, reject) => {
          this.#connection.query({ sql, rowsAsArray }, (error, result, fields) => {
            if (!error) return resolve({ result: result as Answer["result"], fields });
            if (error.errno === deadlock) this.abort(error);
            if (error.fatal) this.link.lose(error);
            return reject(explained(error));
          });
        }),
    );
  }
}

/** An older MySQL lacks the collation, and would name only that. */
function checkVersion(version: string): void {
  if (version.includes("MariaDB") || version.localeCompare("8.0.17", "en", { numeric: true }) >= 0) return;
  throw new DatabaseError("other", `it is MySQL ${version}, and mafw needs 8.0.17 or later`);
}

interface Answer {
  readonly result: unknown[] | ResultSetHeader;
  readonly fields: readonly FieldPacket[];
}

const inlined = (sql: string, parameters: readonly SqlValue[]): string =>
  replaceParameters(sql, parameters.length, "mysql", (at) => ` ${literal(parameters[at])} `);

function resultColumn(field: FieldPacket): ResultColumn {
  const { name, schema, orgTable: table, orgName: column } = field;
  // MariaDB gives a subquery's alias as the table, and no schema for a column that the subquery computed.
  return { name, kind: kindOfField(field), origin: schema && table && column ? { table, column } : undefined };
}
