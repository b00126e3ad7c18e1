import { lstatSync } from "node:fs";
import { isChecksum, matchesChecksum } from "../../db/models/file-checksum.js";
import { splitFileList } from "../../db/models/file-list.js";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import { isMassDeletion } from "../../util/mass-deletion.js";
import { realLocation } from "../../util/paths.js";
import { locate, mayRemove, storedPath } from "../../util/volumes.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { ReportedProblem } from "../model/report.js";
import { readMeta, writeMeta } from "../store/format.js";
import { fileColumns, withoutNamedFiles } from "./named-files.js";
import { isSourceInput, ownPaths } from "./protected-files.js";
import { moveToTrash } from "./trash.js";

/** A row of `orphan_file`. Its checksum covers all its paths. */
interface Listed {
  readonly id: number;
  readonly paths: readonly string[];
  readonly checksum: string | null;
}

const holdKey = "orphans_held";

function isFile(path: string): boolean {
  try {
    return lstatSync(path).isFile();
  } catch {
    return false;
  }
}

/** The files that triggers list in `orphan_file`, on their way to the trash. */
export class Orphans {
  /** Mass deletions go through for now. */
  accepting = false;
  /** What stood when the list was last looked at. */
  problems: readonly ReportedProblem[] = [];
  readonly #project: Tables & StepGraph & Environment;

  constructor(project: Tables & StepGraph & Environment) {
    this.#project = project;
  }

  /** Moves the listed files to the trash and empties the list, unless they are held. Returns those that were moved. */
  async trash(): Promise<string[]> {
    const { db, plan, log } = this.#project;
    const { listed, unowned, wasHeld } = await this.inspect();
    const held = this.problems.length > 0;
    if (held !== wasHeld) await writeMeta(db, holdKey, held ? "yes" : "no");
    if (held && !wasHeld) log.warn(`${this.problems[0]?.message}`);
    if (held || listed.length === 0) return [];
    const files = new Set<string>();
    for (const { paths, checksum } of listed) {
      const wanted = paths.filter((path) => unowned.has(path));
      if (wanted.length === 0) continue;
      // A list that has lost a member cannot be verified. Hand-written triggers often put a name here.
      const verifiable = isChecksum(checksum) && paths.every(isFile);
      const intact = !verifiable || (await matchesChecksum(paths, checksum).catch(() => false));
      if (intact) for (const path of wanted) files.add(path);
      else
        log.info(
          `${storedPath(plan.folder, wanted[0] as string)} stays: it is not the file that its deleted row knew.`,
        );
    }
    moveToTrash(plan, [...files]);
    await deleteRows(db, { table: "orphan_file", by: ["file_id"], tuples: listed.map(({ id }) => [id]) });
    return [...files].map((path) => storedPath(plan.folder, path));
  }

  /** Finds the listed files that nothing else claims, and whether they are too many. Writes nothing. */
  async inspect(): Promise<{ listed: Listed[]; unowned: Set<string>; wasHeld: boolean }> {
    const { db, schema } = this.#project;
    const listed = await this.#listed();
    const unowned = new Set(await this.#unowned([...new Set(listed.flatMap(({ paths }) => paths))]));
    const wasHeld = schema.tables.has("mafw_meta") && (await readMeta(db, holdKey)) === "yes";
    const held = !this.accepting && unowned.size > 0 && (wasHeld || (await this.#areTooMany(unowned.size)));
    const message = `The rows of ${unowned.size} files were deleted, which is most of them. The files stay until \`mafw sync --accept-deletions\`.`;
    this.problems = held ? [{ processor: "mafw", item: "orphan_file", state: "held", message }] : [];
    return { listed, unowned, wasHeld };
  }

  async #listed(): Promise<Listed[]> {
    const { db, plan, schema } = this.#project;
    if (!schema.tables.has("orphan_file")) return [];
    const rows = await db.values<[number, string, string | null]>(
      "select file_id, filenames, checksum from orphan_file",
    );
    return rows.map(([id, text, checksum]) => {
      // A hand-written trigger copies a name as it is, semicolons and all.
      const names = text.includes(";") && isFile(locate(plan.folder, text)) ? [text] : splitFileList(text);
      return { id, paths: names.map((name) => locate(plan.folder, name)), checksum };
    });
  }

  async #unowned(paths: readonly string[]): Promise<string[]> {
    const project = this.#project;
    const { db, plan, schema } = project;
    if (paths.length === 0) return [];
    const own = ownPaths(project);
    const tuples = schema.tables.has("mafw_output") ? paths.map((path) => [storedPath(plan.folder, path)]) : [];
    const outputs = new Set((await selectValues(db, ["path"], { table: "mafw_output", by: ["path"], tuples })).flat());
    const seen = new Set<string>();
    const free: string[] = [];
    for (const path of paths.filter(isFile)) {
      const real = realLocation(path);
      if (seen.has(real) || own.includes(real) || outputs.has(storedPath(plan.folder, path))) continue;
      seen.add(real);
      if (mayRemove(plan.folder, path) && !(await isSourceInput(project, path))) free.push(path);
    }
    return withoutNamedFiles(project, free);
  }

  async #areTooMany(gone: number): Promise<boolean> {
    const project = this.#project;
    const { db } = project;
    if (!isMassDeletion(gone, gone)) return false;
    let total = gone;
    for (const { table, column } of fileColumns(project)) {
      if (project.sourcesOf(table).length > 0) continue;
      const [row] = await db.values(`select count(${db.dialect.quote(column.name)}) from ${db.dialect.quote(table)}`);
      total += Number(row?.[0]);
    }
    return isMassDeletion(gone, total);
  }
}
