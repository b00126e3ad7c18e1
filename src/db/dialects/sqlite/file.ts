import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import { messageOf } from "../../../util/errors.js";
import { networkFilesystemOf } from "../../../util/filesystem.js";
import { DatabaseError, type OpenOptions, type SqliteSettings } from "../../database.js";
import { doubleQuote, standardLiteral } from "../sql-text.js";
import { sqlite } from "./dialect.js";

const mebibyte = 1024 * 1024;
const walLimit = 64 * mebibyte;
/** How long SQLite itself waits for a lock, in milliseconds. It blocks the event loop, so longer waits are ours. */
const blockingWait = 10;

const defaultPragmas = {
  // Only a new file takes it. Large imports then need a quarter of the system calls.
  page_size: 16_384,
  journal_mode: "wal",
  // With less, a power cut can undo a commit after the files that it orphaned are gone.
  synchronous: "full",
  // On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore this.
  fullfsync: 1,
  journal_size_limit: walLimit,
  cache_size: -32_000,
};

export const isMemory = ({ path }: SqliteSettings): boolean => path === ":memory:";

export function openFile(settings: SqliteSettings, { readOnly = false }: OpenOptions): Sqlite.Database {
  const { path } = settings;
  if (!isMemory(settings)) {
    if (!existsSync(dirname(path))) {
      // It is not created, because it may be a drive that is not mounted yet.
      const message = `Cannot open the database ${path}: its folder does not exist.`;
      throw new DatabaseError("disconnected", { message, hint: "Create or mount it, or correct the URL." });
    }
    if (readOnly && !existsSync(path)) throw new DatabaseError("missing-table", `There is no database ${path} yet.`);
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw new DatabaseError("other", `Cannot open the database ${path}: it is not a file.`);
    }
    if (!readOnly) refuseWalOnShare(settings);
  }
  return new Sqlite(path, { readonly: readOnly && !isMemory(settings), timeout: blockingWait });
}

function refuseWalOnShare({ path, pragmas }: SqliteSettings): void {
  const filesystem = /^wal$/i.test(String(pragmas?.journal_mode ?? "wal")) && networkFilesystemOf(path);
  if (!filesystem) return;
  throw new DatabaseError("other", {
    message: `The database ${path} is on a ${filesystem} filesystem, where SQLite's write-ahead log can corrupt it: the log needs memory and locks that all its users share.`,
    hint: 'Point URL at a local disk or a server, or set journal_mode = "delete" in [DBConfiguration.pragmas].',
  });
}

export function applyPragmas(handle: Sqlite.Database, settings: SqliteSettings, options: OpenOptions): void {
  // Results go with their sources through cascades, so foreign keys are not the user's to switch off.
  const pragmas = { ...defaultPragmas, ...settings.pragmas, foreign_keys: 1, busy_timeout: blockingWait };
  for (const [name, value] of Object.entries(pragmas)) {
    if (options.readOnly && (name === "journal_mode" || name === "page_size")) continue;
    handle.exec(`pragma ${doubleQuote(name)} = ${standardLiteral(value)}`);
  }
  // Also shows at once if the file is not a database.
  handle.exec("select count(*) from sqlite_master");
  if (options.readOnly) handle.exec("pragma query_only = on");
  else if (!isMemory(settings) && handle.pragma("synchronous", { simple: true }) === 0) {
    options.warn?.(`With the pragma synchronous = 0, a power cut can corrupt ${settings.path}. Remove it to be safe.`);
  }
}

export function explainOpenFailure({ path }: SqliteSettings, error: unknown): DatabaseError {
  if (error instanceof DatabaseError) return error;
  const message = `Cannot open the database ${path}: ${messageOf(error)}.`;
  return new DatabaseError(sqlite.classify(error) ?? "other", message, { cause: error });
}

/**
 * The writer lock: an open exclusive transaction on the empty file `<database>-lock`. The system releases it when its
 * process ends, however that happens. The file stays, since removing it could give two processes a lock each.
 */
export function lockFile(settings: SqliteSettings): Sqlite.Database | undefined {
  let lock: Sqlite.Database | undefined;
  try {
    lock = new Sqlite(`${realpathSync(settings.path)}-lock`, { timeout: blockingWait });
    return lock.exec("pragma journal_mode = memory; begin exclusive");
  } catch (error) {
    lock?.close();
    if (sqlite.classify(error) === "busy") return undefined;
    throw explainOpenFailure(settings, error);
  }
}

/** Returns a check for after each commit. It warns, at each doubling, of a WAL that a reader keeps from shrinking. */
export function walMonitor(handle: Sqlite.Database, path: string, warn: (message: string) => void): () => void {
  let threshold = walLimit;
  return () => {
    try {
      const { size } = statSync(`${path}-wal`, { throwIfNoEntry: false }) ?? { size: 0 };
      if (size <= walLimit) threshold = walLimit;
      if (size <= threshold) return;
      const [progress] = handle.pragma("wal_checkpoint(passive)") as { log: number; checkpointed: number }[];
      if (!progress || progress.checkpointed >= progress.log) return;
      threshold = size * 2;
      warn(
        `${path}-wal has grown to ${Math.round(size / mebibyte)} MiB, because another program keeps a transaction open on the database. It shrinks once that ends.`,
      );
    } catch {
      // The commit has succeeded, and must not look as if it had failed.
    }
  };
}
