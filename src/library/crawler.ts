import { basename } from "node:path";
import { z } from "zod";
import { type Cfood, loadCfood } from "../crawler/cfood.js";
import { DataModel } from "../crawler/data-model.js";
import { Identifiables } from "../crawler/identifiables.js";
import { Merger } from "../crawler/merger.js";
import { outlineOf } from "../crawler/outline.js";
import { describeVisits } from "../crawler/provenance.js";
import { RecordTables } from "../crawler/record-tables.js";
import { Scanner } from "../crawler/scanner.js";
import type { Combiner } from "../processor/combiner.js";
import type { Declaration } from "../processor/declaration.js";
import type { ItemFile } from "../processor/item-context.js";
import { param, pathParam } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { isFolderItem } from "../sources/folders.js";
import { UserError } from "../util/errors.js";
import { storedPath } from "../util/volumes.js";
import { RecordCombiner } from "./crawler-combiner.js";
import { sourceOf, sourceParameters } from "./source-parameters.js";

/** These shape only how contributions are combined, so changing one reads no file again. */
const outsideRecipe = { inRecipe: false } as const;
const typeNames = z.array(z.string()).default([]);

interface RuleFiles {
  readonly cfood: Cfood;
  readonly identifiables: Identifiables | undefined;
  readonly model: DataModel | undefined;
}

/** Makes linked records from a tree of folders and files, by the rules of a LinkAhead CFood. */
export class Crawler extends Processor.with({
  description: "Makes linked records from a tree of folders and files, by the rules of a CFood.",
  version: 2,
  parameters: {
    ...sourceParameters,
    input_folder: pathParam(undefined, "The folder to crawl. The CFood's top rules match this folder itself."),
    cfood: pathParam(undefined, "The YAML file with the rules."),
    identifiables: pathParam(z.string().optional(), "The YAML file that says what identifies each record type."),
    data_model: pathParam(z.string().optional(), "The YAML file with record types and typed properties."),
    validate: param(false, "Fail records that do not fit the data model strictly.", outsideRecipe),
    unique_names: param(false, "Fail records that share a name.", outsideRecipe),
    security_mode: param(
      z.enum(["retrieve", "insert", "update"]).default("update"),
      "What is written without approval: nothing, new records, or everything.",
      outsideRecipe,
    ),
    no_insert: param(typeNames, "Record types that must not gain records.", outsideRecipe),
    no_update: param(typeNames, "Record types whose stored records must not change.", outsideRecipe),
    restricted_path: param(
      z.string().optional(),
      "Look only along this path, which starts with the folder's name.",
      outsideRecipe,
    ),
    remove_prefix: param(z.string().optional(), "Taken from the start of every File's path."),
    add_prefix: param(z.string().optional(), "Put in front of every File's path."),
    outside_links: param(false, "Follow links that lead out of the folder.", outsideRecipe),
  },
}) {
  #files: RuleFiles | undefined;
  #scanner: Scanner | undefined;

  get #rules(): RuleFiles {
    const { cfood, identifiables, data_model } = this.params;
    this.#files ??= {
      cfood: loadCfood(cfood, this.pluginExports),
      identifiables: identifiables ? new Identifiables(identifiables) : undefined,
      model: data_model ? new DataModel(data_model) : undefined,
    };
    return this.#files;
  }

  /** Relative where the folder is in the project, so that moving the project changes no record. */
  get #shownFolder(): string {
    return storedPath(this.folder, this.params.input_folder) || ".";
  }

  override declare(): Declaration {
    const { input_folder, identifiables, data_model, restricted_path, outside_links, validate } = this.params;
    const { cfood, model } = this.#rules;
    const rootName = basename(input_folder);
    const [first = rootName, ...within] = restricted_path?.split("/").filter(Boolean) ?? [];
    if (first !== rootName)
      throw new UserError(`restricted_path must start with "${rootName}", the name of input_folder.`);
    if (validate && !model) throw new UserError("validate needs a data_model.");
    const tables = [...new RecordTables(cfood, model, this.#shownFolder).layout()];
    return {
      source: {
        ...sourceOf(this.params),
        hidden: true,
        folders: true,
        outline: outlineOf(cfood.rules, rootName),
        within,
        outsideLinks: outside_links,
      },
      writes: tables.map(([table]) => table),
      combines: {
        fileTables: tables
          .filter(([, columns]) => columns.some(({ part }) => part === "filename"))
          .map(([table]) => table),
        references: tables.flatMap(([table, columns]) =>
          columns.flatMap(({ name, target }) => (target ? { table, column: name, target } : [])),
        ),
      },
      dependsOn: [...cfood.files, identifiables, data_model].filter((file) => file !== undefined),
    };
  }

  override async process(): Promise<void> {
    const { input_folder, add_prefix, remove_prefix } = this.params;
    this.#scanner ??= new Scanner(this.#rules.cfood.rules, {
      location: input_folder,
      shownAs: this.#shownFolder,
      addPrefix: add_prefix,
      removePrefix: remove_prefix,
    });
    const file = this.context.file as ItemFile;
    const { visits, unmatched, cause } = await this.#scanner.scan(
      file.name,
      isFolderItem(file.name) ? undefined : file,
    );
    // Whether the failure of an entry under a filter counts depends on its siblings, which only the combiner knows.
    if (cause && !visits.some(({ contests }) => contests)) throw cause;
    if (visits.length > 0) this.context.contribute({ visits });
    else if (unmatched) return this.skip(unmatched);
    this.context.note(describeVisits(visits).join("\n") || unmatched || "Its rules set nothing.");
  }

  override combiner(): Combiner {
    const { cfood, identifiables, model } = this.#rules;
    const { validate, unique_names } = this.params;
    const merger = new Merger({ identifiables, model, validate, uniqueNames: unique_names });
    return new RecordCombiner(merger, new RecordTables(cfood, model, this.#shownFolder), this.params);
  }
}
