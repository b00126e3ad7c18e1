import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { UserError } from "../util/errors.js";
import { shellWord } from "../util/shell-word.js";
import { projectFiles } from "./init-files.js";
import { initFromCommand } from "./init-from.js";
import { writeProject } from "./init-write.js";

export interface InitArguments {
  readonly name?: string;
  readonly description?: string;
  /** The folder of data. Without it, the project gets sample data. */
  readonly from?: string;
  readonly json?: boolean;
}

/** What a folder may hold and still count as empty. */
const harmless = [".git", ".DS_Store"];

/** Writes a project that runs at once, or nothing. */
export async function initCommand(folder: string, given: InitArguments): Promise<number> {
  if (given.from !== undefined) return initFromCommand(folder, given.from, given);
  if (
    existsSync(folder) &&
    !(statSync(folder).isDirectory() && readdirSync(folder).every((name) => harmless.includes(name)))
  ) {
    const hint = `Name a new one, as in \`mafw init my-lab\`. For a project on the files in this one, add \`--from ${shellWord(folder)}\`.`;
    throw new UserError({ message: `${resolve(folder)} is not an empty folder.`, hint });
  }
  const { name = basename(resolve(folder)), description = "Resistance against temperature." } = given;
  await writeProject(folder, projectFiles(name, description));
  const typed = shellWord(join(folder, "lab.toml"));
  const text = `Wrote a project with sample data to ${resolve(folder)}. Next:

  mafw sync ${typed}    fills the database and draws plots/resistance.png
  mafw watch ${typed}   keeps both current as files come and go`;
  process.stdout.write(`${given.json ? JSON.stringify({ steeringFile: resolve(folder, "lab.toml") }) : text}\n`);
  return 0;
}
