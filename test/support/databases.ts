import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import type { DatabaseSettings } from "../../src/db/database.js";

export interface TestDatabase {
  /** For `[DBConfiguration]`. Undefined on SQLite, where a steering file `lab.toml` in the folder finds it by default. */
  url: string | undefined;
  settings: DatabaseSettings;
  /** Runs SQL as an outside user would. Gives a line per row, with `|` between values and null as nothing. */
  shell(sql: string): string;
  drop(): Promise<void>;
}

export interface DatabaseKind {
  name: DatabaseSettings["engine"];
  available: boolean;
  /** A fresh, empty database. SQLite's is the file `lab.db` in `folder`. */
  create(folder: string): Promise<TestDatabase>;
}

export const isInstalled = (program: string) => !spawnSync(program, ["--version"]).error;
const hasSqliteShell = isInstalled("sqlite3");

const client = (program: string, args: string[], input: string, env = {}) =>
  execFileSync(program, args, { input, encoding: "utf8", stdio: "pipe", env: { ...process.env, ...env } }).trimEnd();

function sqliteShell(path: string, sql: string) {
  if (hasSqliteShell) return client("sqlite3", ["-bail", "-cmd", ".timeout 30000", path], sql);
  const connection = new Sqlite(path, { timeout: 30_000 });
  try {
    connection.pragma("foreign_keys = off");
    if (!/^\s*(select|with|pragma)\b/i.test(sql)) return connection.exec(sql) && "";
    const rows = connection.prepare(sql).raw().all() as unknown[][];
    return rows.map((row) => row.join("|")).join("\n");
  } finally {
    connection.close();
  }
}

const psql = (url: URL, sql: string) => client("psql", ["-XAtq", "-v", "ON_ERROR_STOP=1", url.href], sql);

/** With double quotes around names, so that one statement serves all three databases. */
function mariadb(url: URL, sql: string) {
  const args = ["--no-defaults", "-NBr", "--default-character-set=utf8mb4", "--protocol=tcp"];
  args.push("-h", url.hostname, "-P", url.port || "3306", "-u", url.username, url.pathname.slice(1));
  const input = `set sql_mode = concat(@@sql_mode, ',ANSI_QUOTES');\n${sql}`;
  return client("mariadb", args, input, { MYSQL_PWD: decodeURIComponent(url.password) })
    .replace(/(?<=^|\t)NULL(?=\t|$)/gm, "")
    .replaceAll("\t", "|");
}

function server(
  engine: "postgresql" | "mysql",
  address: string | undefined,
  shell: (url: URL, sql: string) => string,
  drop: (admin: URL, database: string) => void,
  createOptions = "",
): DatabaseKind {
  return {
    name: engine,
    available: Boolean(address),
    async create() {
      const admin = new URL(address as string);
      const database = `mafw_test_${randomBytes(6).toString("hex")}`;
      shell(admin, `create database ${database} ${createOptions}`);
      const url = new URL(`/${database}`, admin);
      const settings = {
        engine,
        database,
        host: url.hostname,
        ...(url.port && { port: Number(url.port) }),
        ...(url.username && { user: decodeURIComponent(url.username) }),
        ...(url.password && { password: decodeURIComponent(url.password) }),
      };
      return { url: url.href, settings, shell: (sql) => shell(url, sql), drop: async () => drop(admin, database) };
    },
  };
}

function postgresql(createOptions?: string) {
  const drop = (admin: URL, database: string) => psql(admin, `drop database if exists ${database} with (force)`);
  return server("postgresql", process.env.MAFW_TEST_POSTGRESQL, psql, drop, createOptions);
}

export const postgresqlIn = (encoding: string) => postgresql(`template template0 encoding '${encoding}' locale 'C'`);

/** @example for (const kind of databases) describe.skipIf(!kind.available)(kind.name, () => {}) */
export const databases: DatabaseKind[] = [
  {
    name: "sqlite",
    available: true,
    async create(folder) {
      const path = join(folder, "lab.db");
      const shell = (sql: string) => sqliteShell(path, sql);
      return { url: undefined, settings: { engine: "sqlite", path }, shell, drop: async () => {} };
    },
  },
  postgresql(),
  server("mysql", process.env.MAFW_TEST_MYSQL, mariadb, (admin, database) =>
    mariadb(admin, `set lock_wait_timeout = 30; drop database if exists ${database}`),
  ),
];
