import { randomInt } from "node:crypto";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import pg from "pg";
import {
  DatabaseError,
  type InsertOptions,
  type OpenOptions,
  type ResultColumn,
  type ServerSettings,
} from "../../database.js";
import { columnList } from "../../keys.js";
import { storable } from "../../storable.js";
import type { Row, SqlValue } from "../../table.js";
import type { EachBatch, Rows } from "../connection.js";
import { connectSeconds, connectSecurely, explainConnectFailure, lockSeconds, openSocket } from "../link.js";
import { ServerConnection } from "../server-connection.js";
import { batches, replaceParameters } from "../server-values.js";
import { onConflictSql, doubleQuote as quote } from "../sql-text.js";
import { bypassSetting, captureChanges, captureValues, channel } from "./capture.js";
import { copyData, copyFrom } from "./copy.js";
import { kindOf, parserOf, postgresql } from "./dialect.js";
import { PostgresqlEditor } from "./editor.js";
import { holdsAllText, isOnOwnTable, LegacyEncoding } from "./encoding.js";
import { holdersOf, sessionLock, writerLock } from "./locks.js";

const valuesPerFetch = 65_536;
/** Below this, COPY's extra round trip costs more than it saves. */
const rowsWorthCopying = 16;
const millisecondsToEnd = 5000;

const sessionSettings = {
  TimeZone: "UTC",
  DateStyle: "ISO",
  bytea_output: "hex",
  extra_float_digits: "3",
  standard_conforming_strings: "on",
  default_transaction_isolation: "read committed",
  // Compiling a query costs more than it saves where each runs once, on a few rows.
  jit: "off",
  cursor_tuple_fraction: "1",
  idle_session_timeout: "0",
  // So that the server frees the lock of a machine that has lost power.
  tcp_keepalives_idle: "30",
  tcp_keepalives_interval: "10",
  tcp_keepalives_count: "3",
  // So that the query of a process that was killed does not run on, with its locks.
  client_connection_check_interval: "2000",
};

export class PostgresqlConnection extends ServerConnection {
  readonly dialect = postgresql;
  protected readonly editor = new PostgresqlEditor(this);
  protected readonly beginStatement: string;
  readonly #client: pg.Client;
  readonly #origins = new Map<string, ResultColumn["origin"]>();
  #schema = "";
  #encoding: LegacyEncoding | undefined;

  static async open(settings: ServerSettings, options: OpenOptions): Promise<PostgresqlConnection> {
    try {
      return await connectSecurely(settings, (tls) =>
        new PostgresqlConnection(settings, openSocket(settings), tls, options).#start(options),
      );
    } catch (error) {
      throw explainConnectFailure(settings, postgresql, error);
    }
  }

  private constructor(
    settings: ServerSettings,
    socket: Socket,
    tls: TlsOptions | undefined,
    { readOnly }: OpenOptions,
  ) {
    super(settings, socket);
    this.beginStatement = readOnly ? "begin isolation level repeatable read" : "begin";
    this.#client = new pg.Client({
      // The driver insists on connecting, which the socket is doing already.
      stream: () => Object.assign(socket, { connect: () => socket }),
      host: settings.host,
      user: settings.user,
      password: () => settings.password as string,
      database: settings.database,
      ssl: tls ?? false,
      client_encoding: "UTF8",
      application_name: settings.options?.applicationName ?? "mafw",
      options: settings.options?.serverOptions,
      types: { getTypeParser: ((type: number) => this.#parserOf(type)) as typeof pg.types.getTypeParser },
    });
    this.#client.on("error", (error) => this.link.lose(error));
  }

  async #start({ readOnly }: OpenOptions): Promise<this> {
    await this.link.establish(() => this.#client.connect());
    const wanted = {
      ...sessionSettings,
      lock_timeout: String(Math.ceil(lockSeconds(this.settings) * 1000)),
      ...(readOnly && { default_transaction_read_only: "on" }),
    };
    try {
      const session = String(randomInt(2 ** 31));
      const [found] = await this.values<[string | null, string]>(
        `select current_schema(), current_setting('server_encoding'), pg_advisory_lock_shared(${sessionLock(session)}),
           count(set_config(key, value, false)) from json_each_text(?) where current_setting(key, true) is not null
           and (key <> 'client_connection_check_interval' or version() ilike '%linux%')`,
        [JSON.stringify(wanted)],
      );
      if (!found?.[0]) throw new DatabaseError("other", "no schema in its search_path exists");
      [this.#schema, this.session] = [found[0], session];
      // It asks within the turn of the statement that waits for the answer.
      const ask = async (text: string): Promise<string> =>
        lastOf(await this.#client.query({ text, rowMode: "array" })).rows[0][0];
      if (!holdsAllText(found[1])) this.#encoding = new LegacyEncoding(found[1], ask);
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async all<T = Row>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    return (await this.#query(numbered(sql, parameters), parameters)).rows as T[];
  }

  async values<T = SqlValue[]>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    return (await this.#query(numbered(sql, parameters), parameters, "array")).rows as T[];
  }

  async run(sql: string, parameters: readonly SqlValue[] = []): Promise<number> {
    return (await this.#query(numbered(sql, parameters), parameters, "array")).rowCount ?? 0;
  }

  stream(sql: string, parameters: readonly SqlValue[], each: EachBatch): Promise<readonly ResultColumn[]> {
    const outlivesCall = this.inTransaction;
    return this.atomically(async () => {
      await this.run(`declare mafw_rows no scroll cursor for ${sql}`, parameters);
      try {
        let columns: ResultColumn[] | undefined;
        for (let count = 1024; ; count = Math.ceil(valuesPerFetch / Math.max(1, columns.length))) {
          const { rows, fields } = await this.#query(`fetch ${count} from mafw_rows`, [], "array");
          columns ??= await this.#resultColumns(fields);
          if (rows.length > 0) await each(rows, columns);
          if (rows.length < count) return columns;
        }
      } finally {
        // This fails only in a transaction that has failed, and whose rollback closes the cursor.
        if (outlivesCall) await this.run("close mafw_rows").catch(() => {});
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
    return this.atomically(async () => {
      const needsEscapes = this.#encoding && table.startsWith("mafw_");
      if (!upsertOn && !needsEscapes && columns.length > 0 && rows.length >= rowsWorthCopying) {
        // COPY returns nothing, so the ids are drawn beforehand.
        const ids = returning && !columns.includes(returning) ? await this.#drawIds(table, returning, rows.length) : [];
        if (!returning || ids.length > 0) {
          await this.#copy(table, returning ? [returning, ...columns] : columns, rows, ids);
          return ids;
        }
      }
      const target = `${this.qualify(table)} ${columns.length > 0 ? `(${columnList(postgresql, columns)})` : ""}`;
      const onConflict = upsertOn ? onConflictSql(columns, upsertOn, returning !== undefined) : "";
      const tail = `${onConflict}${returning ? ` returning ${quote(returning)}` : ""}`;
      const key = upsertOn?.map((name) => columns.indexOf(name));
      const ids: number[] = [];
      for (const batch of batches(rows, rowsPerStatement(columns), key)) {
        const sql = `insert into ${target} values ${tuples(batch.length, columns.length)}${tail}`;
        for (const [id] of (await this.#query(sql, batch.flat(), "array")).rows) ids.push(id);
      }
      return ids;
    });
  }

  async update(table: string, columns: readonly string[], key: readonly string[], rows: Rows): Promise<void> {
    if (rows.length === 0 || columns.length === 0) return;
    const target = this.qualify(table);
    const names = [...columns, ...key];
    const equal = names.map((name, at) => `${quote(name)} = given.column${at + 1}`);
    const match = equal.slice(columns.length).map((test) => `stored.${test}`);
    // A first row of nulls, which matches nothing, gives the parameters the types of their columns.
    const typed = `(${names.map((name) => `(null::${target}).${quote(name)}`).join()})`;
    const keyPositions = key.map((_, at) => columns.length + at);
    await this.atomically(async () => {
      // The planner would read the whole table once for each batch.
      const many = rows.length > rowsPerStatement(names);
      if (many) await this.run("set local enable_seqscan = off");
      for (const batch of batches(rows, rowsPerStatement(names), keyPositions)) {
        const sql = `update ${target} stored set ${equal.slice(0, columns.length).join(", ")}
          from (values ${typed}, ${tuples(batch.length, names.length)}) given where ${match.join(" and ")}`;
        await this.#query(sql, batch.flat());
      }
      if (many) await this.run("set local enable_seqscan to default");
    });
  }

  qualify(table: string): string {
    return `${quote(this.#schema)}.${quote(table)}`;
  }

  captureChanges(table: string, columns: readonly string[]): Promise<boolean> {
    return captureChanges(this, table, columns);
  }

  captureValues(table: string, columns: readonly string[]): Promise<void> {
    return captureValues(this, table, columns);
  }

  /** For a library that brings its own SQL: parameters are `$1`, and may be arrays and objects. */
  async native<T>(text: string, values: readonly unknown[] = []): Promise<T[]> {
    return (await this.#exchange(text, [...values])).rows as T[];
  }

  /** Hears a channel's notices until the connection is lost. */
  async subscribe(name: string, onNotice: (payload: string) => void, onLoss: () => void): Promise<void> {
    this.#client.on("notification", ({ payload }) => onNotice(payload ?? ""));
    this.link.onLoss(onLoss);
    await this.run(`listen ${quote(name)}`);
  }

  close(): Promise<void> {
    return this.link.close(() => void this.#client.end().catch(() => {}));
  }

  protected override async commit(): Promise<void> {
    // After a failed statement, PostgreSQL answers COMMIT by rolling back, without an error.
    if ((await this.#query("commit", [])).command === "COMMIT") return;
    throw new DatabaseError("other", "The transaction was rolled back, because one of its statements had failed.");
  }

  protected async switchCapture(table: string): Promise<void> {
    await this.run(`set local ${bypassSetting(table)} = '${this.uncaptured.has(table) ? "on" : "off"}'`);
  }

  protected openAnother(): Promise<this> {
    return PostgresqlConnection.open(this.settings, { readOnly: true }) as Promise<this>;
  }

  protected async isBusy(session: string): Promise<boolean> {
    const sql = `select from pg_stat_activity where pid in ${holdersOf(sessionLock(session))}
      and state not like 'idle%' and wait_event_type is distinct from 'Client'`;
    return (await this.run(sql)) > 0;
  }

  protected async endSession(session: string): Promise<void> {
    const holder = `(${holdersOf(sessionLock(session))} intersect ${holdersOf(writerLock)}) holder`;
    if ((await this.run(`select pg_terminate_backend(pid) from ${holder}`)) === 0) return;
    // The function itself can wait only from PostgreSQL 14 on.
    const deadline = performance.now() + millisecondsToEnd;
    while ((await this.run(`select from ${holder}`)) > 0 && performance.now() < deadline) await sleep(20);
  }

  protected async takeLock(): Promise<boolean> {
    return (await this.values(`select pg_try_advisory_lock(${writerLock})`))[0]?.[0] === 1;
  }

  protected async listen(listener: () => void): Promise<{ check(): Promise<void>; everyMilliseconds: number }> {
    this.#client.on("notification", listener);
    await this.run(`listen ${channel}`);
    return {
      check: async () => void (await this.run("select")),
      everyMilliseconds: connectSeconds(this.settings) * 1000,
    };
  }

  /** None if the column has no sequence of its own, or we may not use it. */
  async #drawIds(table: string, column: string, count: number): Promise<number[]> {
    const [found] = await this.values<[string | null]>(
      `with counter as materialized (select pg_get_serial_sequence(?, ?)::regclass as name)
       select json_agg(nextval(name)) from counter, generate_series(1, ?) where has_sequence_privilege(name, 'usage')`,
      [this.qualify(table), column, count],
    );
    return JSON.parse(found?.[0] ?? "[]") as number[];
  }

  /** Each row is preceded by its id, if there are any. */
  async #copy(table: string, columns: readonly string[], rows: Rows, ids: readonly number[]): Promise<void> {
    const sql = `copy ${this.qualify(table)} (${columnList(postgresql, columns)}) from stdin`;
    let done = 0;
    for (const batch of batches(rows, Number.POSITIVE_INFINITY)) {
      const data = copyData(batch, ids.slice(done, done + batch.length));
      await this.#send(() => copyFrom(this.#client, sql, data));
      done += batch.length;
    }
  }

  async #resultColumns(fields: readonly pg.FieldDef[]): Promise<ResultColumn[]> {
    const idOf = ({ tableID, columnID }: pg.FieldDef): string => `${tableID} ${columnID}`;
    const unknown = fields.filter((field) => field.tableID > 0 && !this.#origins.has(idOf(field)));
    if (unknown.length > 0) {
      const found = await this.values<[string, string, string]>(
        `select attrelid || ' ' || attnum, relname, attname from pg_attribute join pg_class c on c.oid = attrelid
         where attrelid in (${unknown.map(({ tableID }) => tableID).join()})`,
      );
      for (const [id, table, column] of found) this.#origins.set(id, { table, column });
    }
    return fields.map((field) => ({
      name: field.name,
      kind: kindOf(field.dataTypeID, field.dataTypeModifier),
      origin: this.#origins.get(idOf(field)),
    }));
  }

  #parserOf(type: number): (text: string) => SqlValue {
    const [parse, encoding] = [parserOf(type), this.#encoding];
    return encoding ? (text) => parse(encoding.restored(text)) : parse;
  }

  #query(text: string, parameters: readonly SqlValue[], rowMode?: "array"): Promise<pg.QueryResult> {
    return this.#exchange(text, parameters.map(storable), rowMode);
  }

  #exchange(text: string, given: unknown[], rowMode?: "array"): Promise<pg.QueryResult> {
    return this.#send(async () => {
      const values = this.#encoding && isOnOwnTable(text) ? await this.#encoding.escaped(given) : given;
      return lastOf(await this.#client.query({ text, values, rowMode } as pg.QueryConfig));
    });
  }

  #send<T>(request: () => Promise<T>): Promise<T> {
    return this.link.inTurn(() => {
      this.refuseIfAborted();
      return this.link.answer(request).catch((error: unknown) => {
        throw this.#encoding?.explained(error) ?? error;
      });
    });
  }
}

/** Several statements in one text give a list of results. */
const lastOf = (results: pg.QueryResult): pg.QueryResult => [results].flat().at(-1) as pg.QueryResult;

/** A parameter takes the type of what it is compared with, and an integer column would refuse a fraction. */
function numbered(sql: string, parameters: readonly SqlValue[]): string {
  return replaceParameters(sql, parameters.length, "postgresql", (at) => {
    const value = parameters[at];
    return `$${at + 1}${Number.isFinite(value) && !Number.isInteger(value) ? "::float8" : ""}`;
  });
}

const rowsPerStatement = (columns: readonly string[]): number => Math.ceil(8192 / Math.max(8, columns.length));

function tuples(count: number, width: number): string {
  const tuple = (row: number): string => Array.from({ length: width }, (_, at) => `$${row * width + at + 1}`).join();
  return Array.from({ length: count }, (_, row) => `(${tuple(row) || "default"})`).join();
}
