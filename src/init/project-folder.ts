// Which project a folder stands for, when a command is given one in place of a steering file.

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join, resolve } from "node:path";
import { UserError } from "../util/errors.js";
import { isSameFile } from "../util/file-identity.js";
import { realPath } from "../util/paths.js";
import { windowsName } from "../util/platform/names.js";
import { shellWord } from "../util/shell-word.js";

export const steeringName = "lab.toml";
/** In a project that `mafw watch FOLDER` made, this file has the real path of that folder. */
export const dataFolderRecord = ".data-folder";

/** The same from every working directory, and mostly on a local disk, which SQLite needs. */
const projectsFolder = (): string => resolve(process.env.MAFW_PROJECTS || join(homedir(), "mafw-projects"));

/** What cannot be looked at is reported by whatever reads it next. */
function orElse<Result>(look: () => Result, fallback: Result): Result {
  try {
    return look();
  } catch {
    return fallback;
  }
}

export const isFolder = (path: string): boolean => orElse(() => statSync(path).isDirectory(), false);

/** The steering file in a folder: `lab.toml`, or else the only one. */
export function ownSteeringFile(folder: string): string | undefined {
  if (existsSync(join(folder, steeringName))) return join(folder, steeringName);
  const isSteering = (path: string): boolean =>
    statSync(path).isFile() && /^\W*processors_to_run\s*=/m.test(readFileSync(path, "latin1").replaceAll("\0", ""));
  const found = orElse(() => readdirSync(folder), [])
    .filter((name) => name.endsWith(".toml") && orElse(() => isSteering(join(folder, name)), false))
    .map((name) => join(folder, name));
  if (found.length < 2) return found[0];
  const hint = `Name one of them: ${found.map(shellWord).join(", ")}.`;
  throw new UserError({ message: "The folder holds several steering files.", at: { file: folder }, hint });
}

/** The steering file of the project that `mafw watch` made for a folder of data. */
export function steeringFileFor(dataFolder: string): string | undefined {
  const [root, real] = [projectsFolder(), realPath(resolve(dataFolder))];
  const isFor = (project: string): boolean => {
    const recorded = orElse(() => readFileSync(join(project, dataFolderRecord), "utf8").replace(/\r?\n$/, ""), "");
    return (
      (recorded === real || (recorded !== "" && isSameFile(recorded, real))) && existsSync(join(project, steeringName))
    );
  };
  const project = orElse(() => readdirSync(root).sort(), []).find((name) => isFor(join(root, name)));
  return project === undefined ? undefined : join(root, project, steeringName);
}

/** A place for a new project, named after its data. */
export function newProjectFolder(dataFolder: string): string {
  const stem = join(projectsFolder(), windowsName(basename(resolve(dataFolder)).slice(0, 60)) || "data");
  let folder = stem;
  for (let copy = 2; existsSync(folder); copy++) folder = `${stem}-${copy}`;
  return folder;
}

/** A command's first argument as a steering file. A folder stands for its project. */
export function asSteeringFile(given: string): string {
  if (!isFolder(given)) return given;
  const file = ownSteeringFile(given) ?? steeringFileFor(given);
  if (file !== undefined) return file;
  const folder = shellWord(given);
  throw new UserError({
    message: "This is a folder with no steering file, and no project was made for it.",
    at: { file: given },
    hint: `If it holds data, start with \`mafw watch ${folder}\` or \`mafw init my-lab --from ${folder}\`. Otherwise name a project's ${steeringName}.`,
  });
}
