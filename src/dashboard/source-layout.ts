import { chains, type Route, reversed } from "../db/relations.js";
import type { Engine } from "../engine/engine.js";
import { sourceFileColumn } from "../engine/model/dependencies.js";
import { fileTableOf } from "../engine/model/row-files.js";
import { fileTablesOf } from "../engine/model/step-records.js";
import { behindSinceOf } from "../service/health/health.js";

/** A step that comes after a source. */
export interface LaterStep {
  readonly id: number;
  readonly name: string;
  /** From a file's row to the step's items. Undefined unless each item belongs to one file. */
  readonly route: Route | undefined;
  /** Some files are not its items. */
  readonly filtered: boolean;
  readonly recipe: string;
  readonly behindSince: number | undefined;
}

/** Where the database has a source's files and what was made of them. It spares a reader's thread the loading of the plan. */
export interface SourceLayout {
  readonly id: number;
  readonly name: string;
  readonly folder: string;
  /** The table with a row for each file, and its column of names. */
  readonly table: string | undefined;
  readonly column: string;
  /** A file's entry in the ledger owns its row of `table`, and no other. */
  readonly ownsOneRow: boolean;
  /** The file that says which values the names hold, if they are stored as it gives them. */
  readonly parserConfiguration: string | undefined;
  readonly later: readonly LaterStep[];
  /** What the later steps write, in their order. */
  readonly written: readonly string[];
  /** The tables of files that steps made from the source's. Problems and events may go by their names. */
  readonly outputTables: readonly string[];
  readonly preambleTables: readonly string[];
}

export function sourceLayouts(engine: Engine): SourceLayout[] {
  const { steps, models, identity, schema } = engine.project;
  return steps
    .filter(({ kind }) => kind === "file")
    .map((source) => {
      const [table] = fileTablesOf(identity.factsOf(source));
      const { builtIn, params } = source.planned;
      const later = steps.filter(({ upstream }) => upstream.includes(source));
      const outputTables = later.flatMap(({ declaration }) => declaration.outputTable ?? []);
      return {
        id: source.id,
        name: source.name,
        folder: source.declaration.source?.folder as string,
        table,
        column: sourceFileColumn(models.get(table ?? "")).column,
        ownsOneRow: source.writes.length === 1 && !source.declaration.combines,
        parserConfiguration: builtIn ? (params.parser_configuration as string | undefined) : undefined,
        later: later.map((step) => {
          const from = fileTableOf(step) ?? "";
          const [onward] = from === table ? [[]] : outputTables.includes(from) ? chains(schema, from, table ?? "") : [];
          return {
            id: step.id,
            name: step.name,
            route: onward && reversed([...(step.dependencies?.fileRoute ?? []), ...onward]),
            filtered: step.planned.filter !== undefined,
            recipe: step.recipe,
            behindSince: behindSinceOf(engine, step),
          };
        }),
        written: later.flatMap(({ writes }) => writes),
        outputTables,
        preambleTables: later.flatMap(({ planned: { params } }) =>
          typeof params.preamble_table === "string" ? params.preamble_table : [],
        ),
      };
    });
}
