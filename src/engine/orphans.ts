import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { splitFileList } from "../db/models/file-list.js";
import { deleteRows } from "../db/select-by-key.js";
import { projectPath, realLocation } from "../util/paths.js";
import type { Project } from "./project.js";
import { isSourceInput, ownPaths } from "./protected-files.js";
import { moveToTrash } from "./trash.js";
import { fileColumnsOf } from "./wiring.js";

/** Whether a row of any model names a file. */
export async function isNamedByLiveRow({ db, plan, models, schema }: Project, path: string): Promise<boolean> {
  const spellings = [path, projectPath(plan.folder, path)];
  for (const model of new Set(models.values())) {
    if (!schema.tables.has(model.table.name) || model.table.name === "orphan_file") continue;
    for (const { column, list } of fileColumnsOf(model)) {
      const select = `select ${db.dialect.quote(column)} from ${db.dialect.quote(model.table.name)} where ${db.dialect.quote(column)}`;
      const found = await (list
        ? db.values<[string]>(`${select} is not null`)
        : db.values<[string]>(`${select} in (?, ?)`, spellings));
      if (found.some(([names]) => !list || splitFileList(names).some((name) => resolve(plan.folder, name) === path)))
        return true;
    }
  }
  return false;
}

/** Moves the files listed in `orphan_file` to the trash and empties that table. Returns the files that were moved. */
export async function trashOrphanFiles(project: Project): Promise<string[]> {
  const { db, plan, schema } = project;
  const rows = schema.tables.has("orphan_file")
    ? await db.values<[number, string]>("select file_id, filenames from orphan_file")
    : [];
  if (rows.length === 0) return [];
  const own = ownPaths(project);
  const files: string[] = [];
  for (const path of new Set(
    rows.flatMap(([, names]) => splitFileList(names).map((name) => resolve(plan.folder, name))),
  )) {
    if (!lstatSync(path, { throwIfNoEntry: false })?.isFile() || own.includes(realLocation(path))) continue;
    const isOutput =
      (await db.values("select 1 from mafw_output where path = ?", [projectPath(plan.folder, path)])).length > 0;
    if (!isOutput && !(await isSourceInput(project, path)) && !(await isNamedByLiveRow(project, path)))
      files.push(path);
  }
  moveToTrash(plan, files);
  await deleteRows(db, { table: "orphan_file", by: ["file_id"], tuples: rows.map(([id]) => [id]) });
  return files.map((path) => projectPath(plan.folder, path));
}
