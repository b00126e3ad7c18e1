import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import picomatch from "picomatch";
import { z } from "zod";
import { field } from "../../db/models/fields.js";
import { defineModel } from "../../db/models/model.js";
import { withStandardModels } from "../../db/models/standard-tables.js";
import type { NewRowOf } from "../../db/table-model.js";
import { param, pathParam } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { checksumFile } from "../../util/checksum.js";
import { messageOf, UserError } from "../../util/errors.js";

const File = defineModel(
  "File",
  {
    filename: field.text({ primaryKey: true }),
    digest: field.text(),
    creation_date: field.datetime(),
    file_size: field.integer(),
  },
  { register: false },
);

/** Writes to the database itself, in one transaction at the end. `Importer` does the same job incrementally. */
export class FillFileTableProcessor extends Processor.with({
  description: "Example: lists the files under a folder in the table `file`.",
  version: 1,
  parameters: { root_folder: pathParam(".", "The folder to list, or a file, or a pattern such as raw/*.dat.") },
}) {
  declare item: string;
  #found: NewRowOf<typeof File>[] = [];

  override async start(): Promise<void> {
    this.#found = [];
    await File.in(this).createTable();
  }

  override getItems(): string[] {
    const { root_folder } = this.params;
    const files = filesAt(root_folder);
    if (!files) throw new UserError(`The root_folder of ${this.name}, ${root_folder}, does not exist.`);
    // Closing a file of an SQLite database, after reading it, would drop this process's locks on it.
    const { settings } = this.database;
    const own = settings.engine === "sqlite" && existsSync(settings.path) ? realpathSync(settings.path) : undefined;
    return files.filter((path) => path.replace(/-(wal|shm|journal|lock)$/, "") !== own);
  }

  override process(): void {
    try {
      const { mtime, size } = statSync(this.item);
      this.#found.push({ filename: this.item, digest: checksumFile(this.item), creation_date: mtime, file_size: size });
    } catch (error) {
      this.skip(messageOf(error));
    }
  }

  override finish(): Promise<void> {
    return File.in(this).upsertMany(this.#found);
  }
}

/** Reads the database itself, and leaves its result in a parameter. */
export class CountStandardTables extends Processor.with({
  description: "Example: counts the standard tables in the database.",
  version: 1,
  parameters: { n_tables: param(z.int().default(-1), "Holds the result after a run.") },
}) {
  override async process(): Promise<void> {
    const { tables } = await this.database.describe();
    const standard = withStandardModels(this.models).filter(({ blueprint }) => blueprint.options.standard);
    this.setParam("n_tables", standard.filter(({ table }) => tables.has(table.name)).length);
    this.log.info(`${this.name} found ${this.params.n_tables} standard tables.`);
  }
}

/** Those of a folder, a file itself, or those that a pattern matches. Undefined if there is no such folder. */
function filesAt(path: string): string[] | undefined {
  if (existsSync(path)) return statSync(path).isDirectory() ? filesUnder(realpathSync(path)) : [realpathSync(path)];
  const steps = path.split(sep);
  const first = steps.findIndex((step) => /[*?[]/.test(step));
  const base = steps.slice(0, first).join(sep) + sep;
  if (first < 0 || !existsSync(base)) return undefined;
  const folder = realpathSync(base);
  const matches = picomatch(steps.slice(first).join("/"));
  return filesUnder(folder).filter((file) => matches(relative(folder, file).replaceAll(sep, "/")));
}

function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === ".mafw" ? [] : filesUnder(path);
    return entry.isFile() ? [path] : [];
  });
}
