import { closeSync, fstatSync, fsyncSync, lstatSync, openSync, rmSync } from "node:fs";
import { isAbsolute } from "node:path";
import { joinFileList, splitFileList } from "../../db/models/file-list.js";
import { RowPacker, unpackRows } from "../../db/packed-rows.js";
import { checksumFile, checksumOpenFile } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { stampOf } from "../../util/stamp.js";
import { locateGiven, storedPath } from "../../util/volumes.js";
import type { FileColumn, FileResult, TableResult } from "../job.js";
import type { Staging } from "../staging.js";

/** Gathers one item's output files. */
export class FileCollector {
  readonly #staged = new Map<string, string>();
  readonly #folder: string;
  readonly #staging: Staging;

  constructor(folder: string, staging: Staging) {
    this.#folder = folder;
    this.#staging = staging;
  }

  claim(path: string): string {
    const absolute = locateGiven(this.#folder, path);
    const staged = this.#staged.get(absolute) ?? this.#staging.newPath(path);
    this.#staged.set(absolute, staged);
    return staged;
  }

  discard(): void {
    for (const staged of this.#staged.values()) rmSync(staged, { force: true, recursive: true });
  }

  results(): FileResult[] {
    return [...this.#staged].map(([path, staged]) => {
      if (!lstatSync(staged, { throwIfNoEntry: false })?.isFile()) {
        throw new UserError(`No file was written for the output "${storedPath(this.#folder, path)}".`);
      }
      const descriptor = openSync(staged, "r");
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

  /** An absolute name would hold on one machine only. */
  #portable(name: string): string {
    return isAbsolute(name) ? storedPath(this.#folder, name) : name;
  }

  /** In rows that name files, puts final names in place of temporary ones and fills in checksums. */
  completeRows(result: TableResult, fileColumns: readonly FileColumn[]): TableResult {
    const finalNames = new Map([...this.#staged].map(([path, staged]) => [staged, storedPath(this.#folder, path)]));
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
