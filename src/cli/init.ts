import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { steeringSchema } from "../steering/json-schema.js";
import { UserError } from "../util/errors.js";
import { unwritable } from "../util/replace-file.js";
import { shellWord } from "../util/shell-word.js";
import { availableProcessors } from "./available-processors.js";
import { projectFiles } from "./init-files.js";

export interface InitArguments {
  readonly name?: string;
  readonly description?: string;
}

/** What a folder may hold and still count as empty. */
const harmless = [".git", ".DS_Store"];

/** Writes a project that runs at once, or nothing. */
export async function initCommand(folder: string, given: InitArguments): Promise<number> {
  if (
    existsSync(folder) &&
    !(statSync(folder).isDirectory() && readdirSync(folder).every((name) => harmless.includes(name)))
  ) {
    const hint =
      "Name a new one, as in `mafw init my-lab`. Your files can stay where they are: point `input_folder` at them.";
    throw new UserError({ message: `${resolve(folder)} is not an empty folder.`, hint });
  }
  const { name = basename(resolve(folder)), description = "Resistance against temperature." } = given;
  const created: string[] = [];
  function write(file: string, text: string): void {
    const path = join(folder, file);
    try {
      const newFolder = mkdirSync(dirname(path), { recursive: true });
      if (newFolder !== undefined) created.push(newFolder);
      if (!existsSync(path)) created.push(path);
      writeFileSync(path, text, { flag: "wx" });
    } catch (error) {
      throw unwritable(path, error);
    }
  }

  try {
    for (const [file, text] of Object.entries(projectFiles(name, description))) write(file, text);
    write("steering.schema.json", steeringSchema(await availableProcessors(join(folder, "lab.toml"), {})));
  } catch (error) {
    for (const path of created) rmSync(path, { recursive: true, force: true });
    throw error;
  }
  const typed = shellWord(join(folder, "lab.toml"));
  process.stdout.write(`Wrote a project with sample data to ${resolve(folder)}. Next:

  mafw sync ${typed}    fills the database and draws plots/resistance.png
  mafw watch ${typed}   keeps both current as files come and go
`);
  return 0;
}
