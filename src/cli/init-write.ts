import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { steeringName } from "../init/project-folder.js";
import { steeringSchema } from "../steering/json-schema.js";
import { codeOf } from "../util/errors.js";
import { unwritable } from "../util/replace-file.js";
import { availableProcessors } from "./available-processors.js";

/** A project runs without these, so a folder's own stay as they are. */
const optional = ["README.md", ".gitignore", "steering.schema.json"];

/** Writes all the files of a project, or none. It never replaces a file. */
export async function writeProject(folder: string, files: Readonly<Record<string, string>>): Promise<void> {
  const created: string[] = [];
  function write(file: string, text: string): void {
    const path = join(folder, file);
    const isNew = !existsSync(path);
    try {
      const newFolder = mkdirSync(dirname(path), { recursive: true });
      if (newFolder !== undefined) created.push(newFolder);
      writeFileSync(path, text, { flag: "wx" });
      created.push(path);
    } catch (error) {
      if (codeOf(error) === "EEXIST" && optional.includes(file)) return;
      // A full disk leaves an empty file.
      if (isNew && codeOf(error) === "ENOSPC") created.push(path);
      throw unwritable(path, error);
    }
  }

  try {
    for (const [file, text] of Object.entries({ ...files, ".gitignore": "lab.db*\n.mafw/\nplots/\n" }))
      write(file, text);
    write("steering.schema.json", steeringSchema(await availableProcessors(join(folder, steeringName), {})));
  } catch (error) {
    for (const path of created) rmSync(path, { recursive: true, force: true });
    throw error;
  }
}
