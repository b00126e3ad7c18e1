import { isAbsolute, join, resolve } from "node:path";
import { restore, type TrashedFile, trashedFiles } from "../engine/outputs/trash-contents.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { UserError } from "../util/errors.js";
import { projectPath } from "../util/paths.js";
import type { CommandOptions, JsonOptions } from "./options.js";
import { print, printJson } from "./output.js";
import { divertConsole } from "./signals.js";

export async function listCommand(file: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const plan = await loadProjectPlan({ file });
  const files = trashedFiles(plan).map(({ path, stored, trashedAt, size }) => ({
    path: projectPath(plan.folder, path),
    trashedAt: new Date(trashedAt).toISOString().replace(".000", ""),
    size,
    stored,
  }));
  const lines = files.map(
    ({ path, trashedAt, size }) => `${trashedAt}  ${size.toLocaleString("en").padStart(13)} B  ${path}`,
  );
  if (json) printJson({ files });
  else print(lines.length > 0 ? lines : ["The trash is empty."]);
  return 0;
}

/** Of each file, the version that was trashed last. A folder stands for all that was in it. */
export async function restoreCommand(
  file: string,
  paths: string[],
  { to }: CommandOptions & { readonly to?: string },
): Promise<number> {
  divertConsole();
  const plan = await loadProjectPlan({ file });
  const all = trashedFiles(plan);
  const below = (wanted: string): TrashedFile[] => all.filter(({ path }) => !isAbsolute(projectPath(wanted, path)));
  const chosen = new Map<string, TrashedFile>();
  for (const given of paths) {
    const found = [resolve(given), resolve(plan.folder, given)].map(below).find((files) => files.length > 0);
    if (!found)
      throw new UserError({ message: `"${given}" is not in the trash.`, hint: "`mafw trash list` shows what is." });
    for (const trashed of found) if (!chosen.has(trashed.path)) chosen.set(trashed.path, trashed);
  }
  const mistakes = [...chosen.values()].flatMap((trashed) => {
    const target =
      to === undefined ? trashed.path : join(to, projectPath(plan.folder, trashed.path).replace(/^(\w):/, "$1"));
    try {
      restore(trashed, target);
      print([`Restored ${target}.`]);
      return [];
    } catch (error) {
      if (error instanceof UserError) return error.mistakes;
      throw error;
    }
  });
  if (mistakes.length > 0) throw new UserError(mistakes);
  return 0;
}
