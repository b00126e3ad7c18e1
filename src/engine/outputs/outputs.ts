import { accessSync, constants, copyFileSync, lstatSync, utimesSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import type { FileResult } from "../../executors/job.js";
import { isBelow, nearestAbove } from "../../sources/paths.js";
import { checksumFile } from "../../util/checksum.js";
import { codeOf } from "../../util/errors.js";
import { foldName, isSameFile, nameBelow } from "../../util/file-identity.js";
import { realLocation } from "../../util/paths.js";
import { isInUse, makeFolder, removeTemporary, renameFile } from "../../util/platform/files.js";
import { type Stamp, stampOf } from "../../util/stamp.js";
import { locate, mayRemove, storedPath, volumeAround } from "../../util/volumes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { removeEmptiedFolders, removeEmptyTree } from "./empty-folders.js";
import { lookAt, OutputManifest } from "./manifest.js";
import { withoutNamedFiles } from "./named-files.js";
import { isSourceInput, liesInSource, ownPaths } from "./protected-files.js";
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

const rawDataMessage =
  "is one of the input files, or lies among them and is not mafw's. mafw never overwrites such a file.";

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

/**
 * The record of output files, and their way onto the disk and into the trash. The record is committed before the
 * rename, so a crash between the two leaves an output that looks altered, and is made again.
 */
export class Outputs {
  readonly manifest: OutputManifest;
  /** The real paths of the folders that links lead to from sources. */
  readonly #linkedFolders = new Set<string>();
  readonly #project: Tables & StepGraph;

  constructor(project: Tables & StepGraph) {
    this.#project = project;
    this.manifest = new OutputManifest(project.plan);
  }

  stored(absolute: string): string {
    return storedPath(this.#project.plan.folder, absolute);
  }

  absolute(stored: string): string {
    return locate(this.#project.plan.folder, stored);
  }

  /** Those of a source's files that are outputs. A source must not import them, or mafw would feed on itself. */
  among(places: ReadonlyMap<string, string>, names: readonly string[]): Set<string> {
    const roots = [...places.values()];
    for (const [place, real] of places) if (place) this.#linkedFolders.add(real);
    const isInSource = (folder: string): boolean => roots.some((root) => isBelow(foldName(folder), foldName(root)));
    if (![...this.manifest.folders].some(isInSource)) return new Set();
    return new Set(
      names.filter((name) => {
        const place = nearestAbove(name, places) ?? "";
        const real = join(places.get(place) ?? "", name.slice(place.length));
        return this.manifest.mayHave(real) && this.#isOwn(real);
      }),
    );
  }

  /** A file that cannot be read just now is given the benefit of the doubt. */
  #isOwn(path: string): boolean {
    try {
      return this.manifest.find(path) !== undefined;
    } catch {
      return true;
    }
  }

  /** Whether a file that exists may be raw data: it lies in a source, and is not as mafw wrote it. */
  #isRawData(path: string, isRecorded: boolean): boolean {
    const real = realLocation(path);
    const isLinked = [...this.#linkedFolders].some((folder) => nameBelow(folder, real) !== undefined);
    return (isLinked || liesInSource(this.#project, real, { onlyScanned: isRecorded })) && !this.manifest.find(path);
  }

  async find(paths: readonly string[]): Promise<Map<string, Output>> {
    const rows = await selectValues(this.#project.db, columns, {
      table: "mafw_output",
      by: ["path"],
      tuples: paths.map((path) => [path]),
    });
    return new Map((rows as OutputRow[]).map((row) => [row[0], toOutput(row)]));
  }

  /** The manifest takes in each record that passes. */
  async *pages(): AsyncGenerator<Output[]> {
    for (let after = ""; ; ) {
      const rows = await this.#project.db.values<OutputRow>(
        `select ${columns.join(", ")} from mafw_output where path > ? order by path limit 2000`,
        [after],
      );
      if (rows.length === 0) return;
      for (const [path, , , checksum, stamp] of rows) this.manifest.know(path, [checksum, stamp]);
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

  /** Why a path may not be written, whoever wants it. `own` are the claimant's earlier outputs. Makes its folder. */
  async whyForbidden(path: string, recorded: boolean, own: readonly string[]): Promise<string | undefined> {
    const name = `The output "${this.stored(path)}"`;
    if (this.stored(path).length > this.#project.db.dialect.maxKeyLength)
      return `${name} has too long a path for this database.`;
    const volume = volumeAround(this.#project.plan.folder, path);
    if (volume?.access === "read-only") return `${name} is on the volume "${volume.name}", which is read-only.`;
    if (volume) await requireVolumes(this.#project.db, [volume]);
    try {
      const existing = lookAt(path);
      if (existing && !existing.isFile()) return `${name} is a folder or a link, which mafw will not replace.`;
      if (
        existing
          ? this.#isRawData(path, recorded)
          : !recorded && (await isSourceInput(this.#project, path, { onlyImported: true }))
      )
        return `${name} ${rawDataMessage}`;
      if (!recorded && existing && ownPaths(this.#project).some((file) => isSameFile(file, path)))
        return `${name} is one of the project's own files.`;
      const other = existing && !recorded ? this.manifest.find(path)?.path : undefined;
      if (other !== undefined && !own.includes(other) && (await this.find([other])).get(other)?.stepId)
        return `${name} is the same file as the output "${other}" on this disk. Give each its own name.`;
      makeFolder(dirname(path));
      accessSync(dirname(path), constants.W_OK);
      return undefined;
    } catch (error) {
      if (codeOf(error) === "ENOSPC" || !(error as NodeJS.ErrnoException).syscall) throw error;
      // `publish` looks again, and has the item wait.
      if (recorded && isInUse(error)) return undefined;
      return `${name} cannot be written (${codeOf(error)}).`;
    }
  }

  /**
   * Where an item's folder is to become a file of the same name, or its file a folder, trashes the old outputs at once.
   * Should the item not be committed, they count as lost. Returns whether anything was taken out of the way.
   */
  async clearWay(stored: string, stepId: number, item: string, own: readonly string[]): Promise<boolean> {
    const { plan } = this.#project;
    const path = this.absolute(stored);
    try {
      const nested = own.filter((other) => other.startsWith(`${stored}/`) || stored.startsWith(`${other}/`));
      const files = [...(await this.find(nested)).values()]
        .filter((output) => output.stepId === stepId && output.item === item)
        .map((output) => this.absolute(output.path))
        .filter((file) => lookAt(file)?.isFile() && mayRemove(plan.folder, file) && !this.#isRawData(file, true));
      moveToTrash(plan, files);
      const mayBeData =
        files.length === 0 && liesInSource(this.#project, join(realLocation(path), "_"), { onlyScanned: false });
      return (!mayBeData && mayRemove(plan.folder, path) && removeEmptyTree(path)) || files.length > 0;
    } catch (error) {
      if (!(error as NodeJS.ErrnoException).syscall) throw error;
      return false;
    }
  }

  /** In a transaction. */
  async record(stepId: number, item: string, files: readonly FileResult[]): Promise<void> {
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
    // An instrument may have written it since the claim was checked.
    if (existing && this.#isRawData(path, previous !== undefined))
      throw Object.assign(new Error(`It ${rawDataMessage}`), { code: "EEXIST" });
    const former = existing && this.manifest.find(path)?.version;
    if (existing && !former && checksumFile(path) !== file.checksum) moveToTrash(this.#project.plan, [path]);
    this.manifest.set(this.stored(path), [[file.checksum, file.stamp], ...(former ? [former] : [])]);
    this.manifest.save();
    // The folder may have gone with the item's former files.
    if (!existing) makeFolder(dirname(path));
    try {
      renameFile(staged, path);
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      // The name is fixed, so that the next attempt replaces what a crash leaves.
      const beside = join(dirname(path), `.${basename(path)}.mafw`);
      const { atime, mtimeMs } = lstatSync(staged);
      try {
        copyFileSync(staged, beside);
        utimesSync(beside, atime, mtimeMs / 1000);
        renameFile(beside, path);
      } finally {
        removeTemporary(beside);
      }
    }
  }

  /**
   * Moves the files that have been given up to the trash, and returns them. `paths` narrows the search. A file that is
   * open in another program waits for a later call.
   */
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
    for (const { path, checksum, stamp } of (await this.find(released.flat() as string[])).values())
      this.manifest.know(path, [checksum, stamp]);
    const present: string[] = [];
    for (const [stored] of released) {
      const path = this.absolute(stored as string);
      if (!lookAt(path)?.isFile() || (await isSourceInput(this.#project, path, { onlyImported: true }))) continue;
      if (mayRemove(plan.folder, path) && !this.#isRawData(path, true)) present.push(path);
    }
    const unnamed = await withoutNamedFiles(this.#project, present);
    const inUse = new Set<string>();
    moveToTrash(plan, unnamed, (path) => inUse.add(path));
    const files = unnamed.filter((path) => !inUse.has(path));
    removeEmptiedFolders(this.#project, files);
    for (const path of files) this.manifest.set(this.stored(path), []);
    this.manifest.save();
    const tuples = released.filter(([stored]) => !inUse.has(this.absolute(stored as string)));
    await deleteRows(db, { table: "mafw_output", by: ["path"], tuples, where });
    return files.map((path) => this.stored(path));
  }
}
