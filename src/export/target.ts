import { type Dirent, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Project } from "../engine/model/project.js";
import { withoutNamedFiles } from "../engine/outputs/named-files.js";
import { ownPaths } from "../engine/outputs/protected-files.js";
import { nameRules } from "../sources/names.js";
import { UserError } from "../util/errors.js";
import { isSameFile, nameBelow } from "../util/file-identity.js";
import { realPath } from "../util/paths.js";
import { volumeAround } from "../util/volumes.js";

/** The real path of a file that a command is asked to write. Throws if raw data or the project could suffer. */
export async function checkTarget(project: Project, file: string): Promise<string> {
  const real = realPath(resolve(file));
  const refuse = (cause: string): never => {
    throw new UserError({ message: `Cannot write ${file}: ${cause}.`, hint: "Choose another place." });
  };
  const old = statSync(real, { throwIfNoEntry: false });
  if (old && !old.isFile()) refuse("it is not a regular file");
  if (ownPaths(project).some((own) => own === real || isSameFile(own, real) || nameBelow(own, real) !== undefined))
    refuse("it is one of the project's own files");
  const volume = volumeAround(project.plan.folder, real);
  if (volume?.access === "read-only") refuse(`the volume "${volume.name}" is read-only`);

  const sources = [
    ...project.steps.flatMap(({ declaration: { source } }) =>
      source ? [{ ...nameRules(source), folder: source.folder }] : [],
    ),
    // What a source of another steering file takes is not known here.
    ...project.absent.flatMap((record) =>
      record.source ? [{ folder: project.folderOf(record), reaches: () => true, whyNot: () => "unknown" }] : [],
    ),
  ];
  for (const { folder, reaches, whyNot } of sources) {
    const root = realPath(folder);
    const name = nameBelow(root, real) ?? nameBelow(folder, resolve(file));
    if (old && (name !== undefined || isBehindLink(root, real, reaches)))
      refuse(`it belongs to the input folder ${folder}, and mafw never replaces a file there`);
    if (name !== undefined && whyNot(name) === undefined) refuse(`it would be imported from ${folder} as raw data`);
  }
  if (old && (await withoutNamedFiles(project, [real])).length === 0) refuse("a row of the database names it");
  return real;
}

/** Whether a link in the part of a folder that its source enters leads to a file, or to a folder above it. */
function isBehindLink(root: string, real: string, reaches: (folder: string) => boolean): boolean {
  const folders = new Map([[root, ""]]);
  for (const [folder, name] of folders) {
    for (const entry of entriesOf(folder)) {
      if (entry.isFile()) continue;
      const path = entry.isSymbolicLink() ? realPath(join(folder, entry.name)) : join(folder, entry.name);
      if (path === real || nameBelow(path, real) !== undefined) return true;
      const below = name ? `${name}/${entry.name}` : entry.name;
      if (!folders.has(path) && reaches(below)) folders.set(path, below);
    }
  }
  return false;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // It is no folder, or one that its source cannot read either.
    return [];
  }
}
