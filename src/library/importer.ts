import { z } from "zod";
import type { Row } from "../db/table.js";
import { type ColumnShape, type Declaration, type TableRef, tableNameOf } from "../processor/declaration.js";
import type { ItemFile } from "../processor/item-context.js";
import { param, pathParam } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { FilenameParser } from "./filename-parser.js";
import { sourceOf, sourceParameters } from "./source-parameters.js";

const columnTypes = { str: "text", int: "integer", float: "real", datetime: "datetime" } as const;

/**
 * Keeps a row for each file of a folder. As a base class it can write a model instead; `filename` and `checksum` are
 * filled in by the engine.
 * @example
 * export class PlugImporter extends Importer.with({ writes: [InputFile] }) {
 *   override record({ exposure, detector }: Row): void {
 *     this.emit(InputFile, { exposure: Number(exposure), detector_id: Number(detector) });
 *   }
 * }
 */
export class Importer extends Processor.with({
  description: "Keeps a row for each file of a folder, with the values in its name.",
  version: 1,
  parameters: {
    ...sourceParameters,
    parser_configuration: pathParam(
      z.string().optional(),
      'A TOML file that says which values file names hold, or "" for none.',
    ),
    table: param("input_file", "The table of files."),
    skip_empty: param(z.boolean().optional(), "Pass over a file as long as it is empty."),
  },
}) {
  declare item: ItemFile;
  #parser: FilenameParser | undefined;
  #columns: readonly ColumnShape[] | undefined;

  override declare(): Declaration {
    const { spec } = this.constructor as typeof Importer;
    const { parser_configuration } = this.params;
    return {
      // A subclass may read the file.
      follows: this.constructor === Importer,
      ...spec,
      source: sourceOf(this.params),
      writes: spec.writes ?? [this.params.table],
      dependsOn: [...(spec.dependsOn ?? []), ...(parser_configuration && this.parser ? [parser_configuration] : [])],
    };
  }

  get parser(): FilenameParser | undefined {
    const file = this.params.parser_configuration;
    this.#parser ??= file ? new FilenameParser(file) : undefined;
    return this.#parser;
  }

  override process(): void | Promise<void> {
    if (this.params.skip_empty && this.item.size === 0) return this.skip("The file is empty.");
    const parsed = this.parser?.parse(this.item.name) ?? { values: {} };
    return "problem" in parsed ? this.skip(parsed.problem + this.#remedy()) : this.record(parsed.values);
  }

  /** A replica for another kind of file seldom means to take over the first one's parser, or its table. */
  #remedy(): string {
    if (!this.inheritsKey("parser_configuration")) return "";
    const { name, params } = this;
    const isShared =
      !(this.constructor as typeof Importer).spec.writes &&
      (this.inheritsKey("table") || params.table === "input_file");
    return (
      ` ${name} inherits the parser of [${name.split("#", 1)[0]}].` +
      ` Under ["${name}"], set parser_configuration to a parser of its own, or to "" for none.` +
      (isShared ? ` Set table there too, unless its files belong in "${params.table}".` : "")
    );
  }

  /** Emits the file's row, given the values in its name. */
  record(elements: Row): void | Promise<void> {
    const table: TableRef = (this.constructor as typeof Importer).spec.writes?.[0] ?? this.params.table;
    if (typeof table !== "string") return this.context.addRow(tableNameOf(table), table.encode(elements as never));
    this.#columns ??=
      this.parser?.elements.map(({ name, type, unit }) => ({ name, type: columnTypes[type], unit })) ?? [];
    this.context.addRow(table, elements);
    this.context.describe(table, this.#columns);
  }
}
