import { existsSync } from "node:fs";
import { z } from "zod";
import type { Row } from "../../db/table.js";
import { columnNames } from "../../formats/column-names.js";
import type { Declaration } from "../../processor/declaration.js";
import { param, pathParam } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { UserError } from "../../util/errors.js";
import { toExactJson } from "../../util/json.js";
import { keyColumns, keyParameter } from "../row-key.js";
import { fillPath, fillTemplate, hasPlaceholder, templateUses } from "../template.js";
import { isVerdict, type JsonRow } from "./answer.js";
import { type Exchange, PersistentProgram, runOnce } from "./exchange.js";
import { Guard } from "./guard.js";
import { filesAt, filesNamed } from "./named-files.js";
import { mapOutputs, pathsOf, requireWritten, valuesOf, withPlainPlaceholders } from "./outputs.js";
import type { Request } from "./request.js";

const name = z.string().min(1);
const listOfArguments = 'must be a list such as ["python3", "fit.py", "{file}"]';
const namedOutputs = z
  .record(z.string(), name)
  .refine((outputs) => Object.keys(outputs).length > 0, "must name at least one file");
const isId = (column: string): boolean => column.toLowerCase() === "id";
const inWords = (reason: unknown): string => (typeof reason === "string" ? reason : toExactJson(reason));

/** Runs any program for each item. */
export class Command extends Processor.with({
  description: "Runs a program in any language. JSON objects on its standard output become rows.",
  version: 2,
  parameters: {
    run: param(
      z.array(z.string(), { error: ({ code }) => (code === "invalid_type" ? listOfArguments : undefined) }).min(1),
      "The program and its arguments, with {column}, {file}, {stem} and {output}.",
    ),
    for_each: param(name.optional(), "The table with a row for each run of the program."),
    reads: param(z.array(name).default([]), "Tables whose rows the program gets on its standard input."),
    table: param(name.optional(), "The table for the rows that it prints."),
    key: keyParameter,
    row_marker: param(
      z
        .string()
        .regex(/^[^\r\n]*[^\s][^\r\n]*$/, 'must be text on one line, such as "ROW:"')
        .optional(),
      "The text that comes before each row that it prints. It may then print anything else too.",
    ),
    output: param(
      z.union([name, namedOutputs]).optional(),
      "The file that it makes by writing to {output}, or a folder if it ends in /. Or several by name, for {output.name}.",
    ),
    output_table: param(name.optional(), "A table with a row for each file that it makes, for a later `for_each`."),
    depends_on: pathParam(z.array(name).default([]), "Further files or folders whose change reruns it."),
    persistent: param(false, "Start it once; it reads a line of JSON for each item, and prints one."),
    follow: param(false, "Run it for each append to a growing file.", { inRecipe: false }),
    timeout: param(z.number().positive().optional(), "Seconds that one item may take.", { inRecipe: false }),
  },
}) {
  readonly #guard = new Guard();
  readonly #persistent = new PersistentProgram();
  readonly #env = this.env;
  #requests = 0;

  override declare(): Declaration {
    const { for_each, reads, table, output, output_table, depends_on, timeout } = this.params;
    const run = withPlainPlaceholders(this.params.run, output);
    this.#checkParameters(run);
    const { usesFile, columns } = templateUses([...run, ...pathsOf(output)]);
    const ofItem = columns.filter((column) => !Object.hasOwn(valuesOf(output), column));
    return {
      forEach: for_each,
      usesFile: this.#opensFile() ? ["name", "content"] : usesFile.length > 0 ? usesFile : undefined,
      reads,
      lookUp: ofItem.length > 0 ? { columns: {}, item: { run: ofItem } } : undefined,
      key: table === undefined ? undefined : keyColumns(this.params.key),
      writes: [table, output_table].filter((written) => written !== undefined),
      outputTable: output_table,
      dependsOn: [...new Set([...filesNamed(run, this.folder), ...depends_on.flatMap(filesAt)])],
      timeout,
      follows: this.params.follow,
    };
  }

  override async process(): Promise<void> {
    const { run, table, output, persistent, row_marker, depends_on } = this.params;
    const { context } = this;
    // Not refused with the steering file, since an earlier processor may make it.
    const missing = depends_on.find((path) => !existsSync(path));
    if (missing) throw new UserError(`\`depends_on\` names ${missing}, which does not exist.`);
    const request = await this.#request();
    const item = { row: { ...request.row, ...valuesOf(request.output) }, file: context.file };
    const verdicts: [error?: JsonRow, skip?: JsonRow] = [];
    let gaveRows = false;
    const exchange: Exchange = {
      args: withPlainPlaceholders(run, output).map((argument) => fillTemplate(argument, item)),
      folder: this.folder,
      env: this.#env,
      rowMarker: row_marker,
      request,
      signal: context.signal,
      note: (text) => context.note(text),
      onGroup: (pid) => {
        const releases = [context.onChild(pid), this.#guard.watch(pid)];
        return () => {
          for (const release of releases) release();
        };
      },
      onRow: ({ __item__ = request.item, ...row }) => {
        if (__item__ !== request.item) throw new UserError("It gave the answer for another item.");
        if (isVerdict(row)) verdicts["__error__" in row ? 0 : 1] ??= row;
        else if (table !== undefined && Object.keys(row).length > 0) {
          this.emit(table, this.#withoutOwnColumns(row));
          gaveRows = true;
        }
      },
    };
    await (persistent ? this.#persistent.ask(exchange) : runOnce(exchange, (table ?? row_marker) !== undefined));

    const [error, skip] = verdicts;
    if (error) throw new UserError(inWords(error.__error__));
    if (skip) return this.skip(inWords(skip.__skip__));
    if (output && request.output) requireWritten(output, request.output, { persistent, gaveRows });
  }

  override async finish(): Promise<void> {
    try {
      await this.#persistent.close();
    } finally {
      this.#guard.close();
    }
  }

  /** As for `Query`: the table's key and the column that refers to the item are the engine's to fill. */
  #withoutOwnColumns(row: JsonRow): JsonRow {
    const link = this.params.for_each && `${this.params.for_each}_id`;
    const names = Object.keys(row);
    if (!names.some((name) => name === link || isId(name))) return row;
    const [renamed = ""] = columnNames(["id"], names);
    const kept = Object.entries(row).filter(([name]) => name !== link);
    return Object.fromEntries(kept.map(([name, value]) => [isId(name) ? renamed : name, value]));
  }

  /** Only a file whose content the engine keeps track of is shown to the program. */
  #opensFile(): boolean {
    const { run, for_each, persistent } = this.params;
    return for_each !== undefined && (persistent || templateUses(run).usesFile.includes("content"));
  }

  async #request(): Promise<Request> {
    const { reads, output } = this.params;
    const { context } = this;
    const row = this.item as Row | undefined;
    const tables = new Map<string, Row[]>();
    for (const table of reads) tables.set(table, await context.rowsOf(table));
    const claim = (path: string): string => this.output(fillPath(path, { row, file: context.file }));
    const staged = output === undefined ? null : mapOutputs(output, claim);
    if (staged && new Set(pathsOf(staged)).size < pathsOf(staged).length)
      throw new UserError("Two entries of `output` name the same path. Give each its own.");
    return {
      item: ++this.#requests,
      row: row ?? null,
      file: (this.#opensFile() && context.file?.path) || null,
      output: staged,
      tables,
    };
  }

  #checkParameters(run: readonly string[]): void {
    const { for_each, table, output, output_table, persistent } = this.params;
    const refuse = (message: string): never => {
      throw new UserError(`${this.name}: ${message}`);
    };
    if (persistent && run.some(hasPlaceholder)) {
      refuse(
        "a persistent program starts once, so `run` cannot hold placeholders. It reads its items from standard input.",
      );
    }
    if (output === undefined && templateUses(run).columns.includes("output")) {
      refuse("`run` holds {output}, but `output` does not name a file.");
    }
    if (typeof output === "object" && templateUses(run).columns.includes("output")) {
      refuse(
        `\`run\` holds {output}, but the outputs have names. Say which, as in {output.${Object.keys(output)[0]}}.`,
      );
    }
    if (output_table !== undefined && output === undefined) refuse("`output_table` needs an `output` to list.");
    if (output_table !== undefined && output_table === table) refuse("`output_table` must differ from `table`.");
    const withoutOutputs = (argument: string): string =>
      Object.keys(valuesOf(output)).reduce((text, key) => text.replaceAll(`{${key}}`, ""), argument);
    const needsItem = [...run.map(withoutOutputs), ...pathsOf(output)].find(hasPlaceholder);
    if (for_each === undefined && needsItem !== undefined) {
      refuse(`"${needsItem}" needs \`for_each\` to fill it in. Double the braces to keep them as they are.`);
    }
  }
}
