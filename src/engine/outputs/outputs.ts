import {
  accessSync,
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  renameSync,
  rmSync,
  type Stats,
  utimesSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import type { FileResult } from "../../executors/job.js";
import { isBelow, nearestAbove } from "../../sources/paths.js";
import { isAbsent } from "../../sources/read-version.js";
import { checksumFile } from "../../util/checksum.js";
import { codeOf } from "../../util/errors.js";
import { projectPath, realLocation, realPath } from "../../util/paths.js";
import { type Stamp, stampOf } from "../../util/stamp.js";
import { locate, mayRemove, storedPath, volumeAround } from "../../util/volumes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { withoutNamedFiles } from "./named-files.js";
import { isSourceInput, ownPaths } from "./protected-files.js";
import { moveToTrash } from "./trash.js";
import { requireVolumes } from "./volumes.js";

/** A file that mafw wrote. */
export interface Output {
  /** Relative to the project's folder if it lies inside. */
  readonly path: string;
  /** `ownerless` once its item has given it up, until it is in the trash. */
  readonly stepId: number;
  readonly item: string;
  readonly checksum: string;
  readonly stamp: Stamp;
}

const ownerless = 0;
const columns = ["path", "step_id", "item", "checksum", "stamp"];
type OutputRow = [string, number, string, string, string];
const toOutput = ([path, stepId, item, checksum, stamp]: OutputRow): Output => ({
  path,
  stepId,
  item,
  checksum,
  stamp,
});

function lookAt(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

/**
 * The record of output files, and their way onto the disk and into the trash. The record is committed before the
 * rename, so a crash between the two leaves an output that looks altered, and is made again.
 */
export class Outputs {
  /** The real path of each folder that has outputs, and the ways in which records spell it. */
  readonly folders = new Map<string, Set<string>>();
  readonly #spellings = new Set<string>();
  readonly #project: Tables & StepGraph;

  constructor(project: Tables & StepGraph) {
    this.#project = project;
  }

  stored(absolute: string): string {
    return storedPath(this.#project.plan.folder, absolute);
  }

  absolute(stored: string): string {
    return locate(this.#project.plan.folder, stored);
  }

  noteFolderOf(absolute: string): void {
    const folder = dirname(absolute);
    if (this.#spellings.has(folder)) return;
    this.#spellings.add(folder);
    const real = realPath(folder);
    this.folders.set(real, (this.folders.get(real) ?? new Set<string>()).add(folder));
  }

  /** Those of a source's files that are outputs. A source must not import them, or mafw would feed on itself. */
  async among(places: ReadonlyMap<string, string>, names: readonly string[]): Promise<Set<string>> {
    const candidates = new Map<string, string>();
    if ([...this.folders.keys()].some((folder) => [...places.values()].some((real) => isBelow(folder, real)))) {
      for (const name of names) {
        const place = nearestAbove(name, places) ?? "";
        for (const folder of this.folders.get(dirname(join(places.get(place) ?? "", name.slice(place.length)))) ?? []) {
          const path = join(folder, basename(name));
          // The record may be older than the volume that holds the file now.
          candidates.set(this.stored(path), name).set(projectPath(this.#project.plan.folder, path), name);
        }
      }
    }
    return new Set([...(await this.find([...candidates.keys()])).keys()].map((path) => candidates.get(path) as string));
  }

  async find(paths: readonly string[]): Promise<Map<string, Output>> {
    const rows = await selectValues(this.#project.db, columns, {
      table: "mafw_output",
      by: ["path"],
      tuples: paths.map((path) => [path]),
    });
    return new Map((rows as OutputRow[]).map((row) => [row[0], toOutput(row)]));
  }

  async *pages(): AsyncGenerator<Output[]> {
    for (let after = ""; ; ) {
      const rows = await this.#project.db.values<OutputRow>(
        `select ${columns.join(", ")} from mafw_output where path > ? order by path limit 2000`,
        [after],
      );
      if (rows.length === 0) return;
      yield rows.map(toOutput);
      after = (rows.at(-1) as OutputRow)[0];
    }
  }

  /** Whether the file on disk is what was written. One that cannot be seen is given the benefit of the doubt. */
  isIntact({ path, checksum, stamp }: Pick<Output, "path" | "checksum" | "stamp">): boolean {
    try {
      const stats = lookAt(this.absolute(path));
      return (
        stats?.isFile() === true && (stampOf(stats, true) === stamp || checksumFile(this.absolute(path)) === checksum)
      );
    } catch {
      return true;
    }
  }

  /** Why a path may not be written, whoever wants it. Makes its folder. */
  async whyForbidden(path: string, recorded: boolean): Promise<string | undefined> {
    const name = `The output "${this.stored(path)}"`;
    if (this.stored(path).length > this.#project.db.dialect.maxKeyLength)
      return `${name} has too long a path for this database.`;
    const volume = volumeAround(this.#project.plan.folder, path);
    if (volume?.access === "read-only") return `${name} is on the volume "${volume.name}", which is read-only.`;
    if (volume) await requireVolumes(this.#project.db, [volume]);
    try {
      const existing = lookAt(path);
      if (existing && !existing.isFile()) return `${name} is a folder or a link, which mafw will not replace.`;
      if (!recorded && (await isSourceInput(this.#project, path, { onlyImported: !existing })))
        return `${name} is one of the input files, which mafw never overwrites.`;
      if (!recorded && existing && ownPaths(this.#project).includes(realLocation(path)))
        return `${name} is one of the project's own files.`;
      mkdirSync(dirname(path), { recursive: true });
      accessSync(dirname(path), constants.W_OK);
      return undefined;
    } catch (error) {
      if (codeOf(error) === "ENOSPC" || !(error as NodeJS.ErrnoException).syscall) throw error;
      return `${name} cannot be written (${codeOf(error)}).`;
    }
  }

  /** In a transaction. */
  async record(stepId: number, item: string, files: readonly FileResult[]): Promise<void> {
    for (const { path } of files) this.noteFolderOf(path);
    const rows = files.map(({ path, checksum, stamp }) => [this.stored(path), stepId, item, checksum, stamp]);
    if (rows.length > 0) await this.#project.db.insert("mafw_output", columns, rows, { upsertOn: ["path"] });
  }

  /** In a transaction: gives up files, unless another item has taken them over. */
  async release(stepId: number, item: string, paths: readonly string[]): Promise<void> {
    for (const path of paths) {
      await this.#project.db.run("update mafw_output set step_id = ? where path = ? and step_id = ? and item = ?", [
        ownerless,
        path,
        stepId,
        item,
      ]);
    }
  }

  /** After the commit. What stands in the way and is not mafw's own earlier version goes to the trash first. */
  publish(file: FileResult, previous: Output | undefined): void {
    const { path, staged } = file;
    const existing = lookAt(path);
    if (existing && !(previous && this.isIntact(previous)) && checksumFile(path) !== file.checksum)
      moveToTrash(this.#project.plan, [path]);
    try {
      renameSync(staged, path);
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      // The name is fixed, so that the next attempt replaces what a crash leaves.
      const beside = join(dirname(path), `.${basename(path)}.mafw`);
      const { atime, mtimeMs } = lstatSync(staged);
      try {
        copyFileSync(staged, beside);
        utimesSync(beside, atime, mtimeMs / 1000);
        renameSync(beside, path);
      } finally {
        rmSync(beside, { force: true });
      }
    }
  }

  /** Moves the files that have been given up to the trash, and returns them. `paths` narrows the search. */
  async trashReleased(paths?: readonly string[]): Promise<string[]> {
    const { db, plan } = this.#project;
    const where = { sql: "step_id = ?", parameters: [ownerless] };
    const released = paths
      ? await selectValues(db, ["path"], {
          table: "mafw_output",
          by: ["path"],
          tuples: paths.map((path) => [path]),
          where,
        })
      : await db.values(`select path from mafw_output where ${where.sql}`, where.parameters);
    const present: string[] = [];
    for (const [stored] of released) {
      const path = this.absolute(stored as string);
      if (!lookAt(path)?.isFile() || (await isSourceInput(this.#project, path, { onlyImported: true }))) continue;
      if (mayRemove(plan.folder, path)) present.push(path);
    }
    const files = await withoutNamedFiles(this.#project, present);
    moveToTrash(plan, files);
    await deleteRows(db, { table: "mafw_output", by: ["path"], tuples: released, where });
    return files.map((path) => this.stored(path));
  }
}
