import { closeSync, fstatSync, fsyncSync, lstatSync, mkdirSync, readdirSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { joinFileList, splitFileList } from "../../db/models/file-list.js";
import { RowPacker, unpackRows } from "../../db/packed-rows.js";
import { checksumFile, checksumOpenFile } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { openToFlush, removeTemporary, renameFile } from "../../util/platform/files.js";
import { forbiddenNameIn } from "../../util/platform/names.js";
import { stampOf } from "../../util/stamp.js";
import { locateGiven, storedPath } from "../../util/volumes.js";
import type { FileColumn, FileResult, TableResult } from "../job.js";
import type { Staging } from "../staging.js";
import type { TableCollector } from "./table-collector.js";

/** Gathers one item's output files. */
export class FileCollector {
  readonly #staged = new Map<string, string>();
  readonly #stagedFolders = new Map<string, string>();
  /** The real paths of the files that were written into those folders, by where they were written. */
  readonly #formerNames = new Map<string, string>();
  readonly #folder: string;
  readonly #staging: Staging;

  constructor(folder: string, staging: Staging) {
    this.#folder = folder;
    this.#staging = staging;
  }

  claim(path: string): string {
    const absolute = locateGiven(this.#folder, path);
    const forbidden = forbiddenNameIn(absolute);
    if (forbidden)
      throw new UserError(`The output "${path}" cannot be written: Windows does not allow the name "${forbidden}".`);
    const isFolder = path.endsWith("/");
    const claims = isFolder ? this.#stagedFolders : this.#staged;
    const staged = claims.get(absolute) ?? this.#staging.newPath(path);
    claims.set(absolute, staged);
    if (isFolder) mkdirSync(staged, { recursive: true });
    return staged;
  }

  discard(): void {
    for (const staged of [...this.#staged.values(), ...this.#stagedFolders.values()]) removeTemporary(staged);
  }

  results(): FileResult[] {
    for (const [path, staged] of this.#stagedFolders) {
      this.#takeFiles(path, staged);
      removeTemporary(staged);
    }
    return [...this.#staged].map(([path, staged]) => {
      if (!lstatSync(staged, { throwIfNoEntry: false })?.isFile()) {
        throw new UserError(`No file was written for the output "${storedPath(this.#folder, path)}".`);
      }
      const descriptor = openToFlush(staged);
      try {
        // After a power cut, a rename may be on disk when the content is not.
        fsyncSync(descriptor);
        const stats = fstatSync(descriptor);
        return { path, staged, checksum: checksumOpenFile(descriptor, stats.size), stamp: stampOf(stats, true) };
      } finally {
        closeSync(descriptor);
      }
    });
  }

  /** Adds a row for each of the item's files, in the order of their names. */
  list(files: readonly FileResult[], table: TableCollector): void {
    const rows = files.map(({ path, checksum }): [string, string] => [storedPath(this.#folder, path), checksum]);
    table.addRows(
      ["filename", "checksum"],
      rows.sort(([a], [b]) => (a < b ? -1 : 1)),
    );
    table.described = [
      { name: "filename", type: "text" },
      { name: "checksum", type: "text" },
    ];
  }

  /** Each file of a folder becomes an output of its own, so that nothing later on need know of folders. */
  #takeFiles(folder: string, stagedFolder: string): void {
    for (const entry of readdirSync(stagedFolder, { withFileTypes: true })) {
      const [path, written] = [join(folder, entry.name), join(stagedFolder, entry.name)];
      const name = `The output "${storedPath(this.#folder, path)}"`;
      if (entry.isDirectory()) this.#takeFiles(path, written);
      else if (!entry.isFile()) throw new UserError(`${name} is a link or a device. Only plain files can be kept.`);
      else if (this.#staged.has(path)) throw new UserError(`${name} is written twice. Give each its own name.`);
      else {
        const staged = this.#staging.newPath(path);
        this.#staged.set(path, staged);
        this.#formerNames.set(written, path);
        renameFile(written, staged);
      }
    }
  }

  /** An absolute name would hold on one machine only. */
  #portable(name: string): string {
    return isAbsolute(name) ? storedPath(this.#folder, name) : name;
  }

  /** In rows that name files, puts final names in place of temporary ones and fills in checksums. */
  completeRows(result: TableResult, fileColumns: readonly FileColumn[]): TableResult {
    const finalNames = new Map([...this.#staged].map(([path, staged]) => [staged, storedPath(this.#folder, path)]));
    for (const [written, path] of this.#formerNames) finalNames.set(written, storedPath(this.#folder, path));
    const checksumColumns = fileColumns.flatMap(({ checksumColumn }) => checksumColumn ?? []);
    const chunks = result.chunks.map((chunk) => {
      const columns = [...new Set([...chunk.block.names, ...checksumColumns])];
      const rows = unpackRows(chunk).map((given) => {
        const row = columns.map((_, at) => given[at] ?? null);
        for (const { column, list, checksumColumn } of fileColumns) {
          const value = row[columns.indexOf(column)];
          if (typeof value !== "string") continue;
          const names = (list ? splitFileList(value) : [value]).map(
            (name) => finalNames.get(name) ?? this.#portable(name),
          );
          row[columns.indexOf(column)] = list ? joinFileList(names) : (names[0] as string);
          const paths = names
            .map((name) => locateGiven(this.#folder, name))
            .map((path) => this.#staged.get(path) ?? path);
          if (checksumColumn) row[columns.indexOf(checksumColumn)] = checksumFile(...paths);
        }
        return row;
      });
      return new RowPacker().pack(columns, rows);
    });
    return { ...result, columns: [...new Set([...result.columns, ...checksumColumns])], chunks };
  }
}
