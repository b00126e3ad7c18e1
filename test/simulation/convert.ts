import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { mapOutputs, pathsOf } from "../../src/library/command/outputs.js";
import { fillPath } from "../../src/library/template.js";
import { param } from "../../src/processor/parameters.js";
import { Processor } from "../../src/processor/processor.js";

/**
 * A converter with the keys of `Command`, which would start a process for each item. An output that is a file gets the
 * count of a run's values. A folder gets a file for the low ones and one for the high ones, if there are any. So an edit
 * of the run adds, changes or takes away some files, and leaves others as they were.
 */
export class Convert extends Processor.with({
  version: 1,
  parameters: {
    for_each: param("input_file"),
    output: param(z.union([z.string(), z.record(z.string(), z.string())])),
    output_table: param(z.string().optional()),
  },
}) {
  override declare() {
    const { for_each, output_table } = this.params;
    const writes = output_table ? [output_table] : [];
    const usesFile = ["name", "content"] as const;
    return { forEach: for_each, usesColumns: [], usesFile, writes, outputTable: output_table };
  }

  override process() {
    const { file } = this.context;
    if (!file) throw new Error("Its row names no file.");
    const lines = readFileSync(file.path).subarray(0, file.size).toString().split("\n").slice(1);
    const values = lines.map((line) => Number.parseFloat(line.split(",")[1] ?? "")).filter(Number.isFinite);
    if (values.length === 0) throw new Error("It has no values.");
    const paths = mapOutputs(this.params.output, (path) => fillPath(path, { row: { name: file.name }, file }));
    const write = (path: string, numbers: number[]) =>
      writeFileSync(path, `level\n${numbers.slice(0, 4).join("\n")}\n`);
    for (const path of pathsOf(paths)) {
      const staged = this.output(path);
      if (!path.endsWith("/")) write(staged, [values.length]);
      for (const part of path.endsWith("/") ? ["high", "low"] : []) {
        const own = values.filter((value) => value < 2.5 === (part === "low"));
        if (own.length > 0) write(join(staged, `${part}.csv`), own);
      }
    }
  }
}
