import { closeSync } from "node:fs";
import { z } from "zod";
import { SqlScript } from "../db/run-script.js";
import { openRegularFile, readTextFile } from "../formats/text-file.js";
import { pathParam } from "../processor/parameters.js";
import { Processor, type ProcessorOptions } from "../processor/processor.js";

export class SQLScriptRunner extends Processor.with({
  description: "Runs files of SQL statements, each as one transaction.",
  version: 1,
  parameters: { sql_files: pathParam(z.array(z.string()).default([]), "The scripts, in the order to run them.") },
}) {
  /** A missing script stops the run before any processor has started. */
  constructor(options?: ProcessorOptions) {
    super(options);
    for (const file of this.params.sql_files) closeSync(openRegularFile(file).descriptor);
  }

  override async process(): Promise<void> {
    // All are read before the first runs, so that a malformed one leaves the database as it was.
    const scripts = this.params.sql_files.map(
      (file) => [file, new SqlScript(this.database, file, readTextFile(file))] as const,
    );
    for (const [file, script] of scripts) {
      if (script.length === 0) this.log.warn(`${file} holds no SQL statement.`);
      else await script.run();
    }
  }
}
