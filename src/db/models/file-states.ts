import { opendirSync, type Stats, statSync } from "node:fs";
import { dirname } from "node:path";
import { digest } from "../../util/checksum.js";
import { codeOf } from "../../util/errors.js";
import { isRecent, stampOf } from "../../util/stamp.js";
import type { Database } from "../database.js";
import type { TableDefinition } from "../table.js";
import { matchesChecksum } from "./file-checksum.js";

/** `unseen` is a file whose folder is missing or empty, as when a drive is not mounted. `unreadable` may be there. */
export type FileState = "intact" | "changed" | "missing" | "unseen" | "unreadable";

/** For each checked table, the states on disk in which its files were found to match their checksums. */
const verifiedTable: TableDefinition = {
  name: "mafw_verified",
  columns: [
    { name: "table_name", kind: "text", notNull: true, maxLength: 255 },
    { name: "state", kind: "text", notNull: true, maxLength: 16 },
  ],
  primaryKey: ["table_name", "state"],
  foreignKeys: [],
  indexes: [],
};

function hasEntries(folder: string): boolean {
  try {
    const listing = opendirSync(folder, { bufferSize: 1 });
    try {
      return listing.readSync() !== null;
    } finally {
      listing.closeSync();
    }
  } catch {
    return false;
  }
}

/** Looks at the files of one table, and reads only those that may have changed since they were last verified. */
export class FileStates {
  readonly #known: ReadonlySet<string>;
  readonly #verified = new Set<string>();

  constructor(known: Iterable<string> = []) {
    this.#known = new Set(known);
  }

  static async load(database: Database, table: string): Promise<FileStates> {
    await database.ensureTable(verifiedTable);
    const rows = await database.values<[string]>("select state from mafw_verified where table_name = ?", [table]);
    return new FileStates(rows.flat());
  }

  /** `complete` says that all the table's rows were looked at, so that what was not met again can be forgotten. */
  async save(database: Database, table: string, complete: boolean): Promise<void> {
    const added = [...this.#verified].filter((state) => !this.#known.has(state));
    const outdated = complete ? [...this.#known].filter((state) => !this.#verified.has(state)) : [];
    if (added.length + outdated.length === 0) return;
    await database.transaction(async () => {
      for (const state of outdated) {
        await database.run("delete from mafw_verified where table_name = ? and state = ?", [table, state]);
      }
      const { name, primaryKey } = verifiedTable;
      await database.insert(
        name,
        primaryKey,
        added.map((state) => [table, state]),
        { upsertOn: primaryKey },
      );
    });
  }

  /** The state of files that share a checksum. Without one, they only have to exist. */
  async of(paths: readonly string[], checksum: string | undefined): Promise<FileState> {
    const found: Stats[] = [];
    for (const path of paths) {
      try {
        found.push(statSync(path));
      } catch (error) {
        if (codeOf(error) !== "ENOENT") return "unreadable";
        return hasEntries(dirname(path)) ? "missing" : "unseen";
      }
    }
    if (checksum === undefined) return "intact";
    const state = digest([paths, checksum, found.map((stats) => stampOf(stats))]);
    const settled = !found.some((stats) => isRecent(stats));
    const matches = this.#known.has(state) || (await matchesChecksum(paths, checksum).catch(() => undefined));
    if (matches === undefined) return "unreadable";
    if (matches && settled) this.#verified.add(state);
    return matches ? "intact" : "changed";
  }
}
