import type { DatabaseSettings } from "../db/database.js";
import type { RowFilter } from "../db/row-filter.js";
import type { TableModel } from "../db/table-model.js";
import type { ProcessorClass } from "../processor/processor.js";
import type { WatchSettings } from "../sources/settings.js";
import type { Place } from "../util/errors.js";

/** How to load a plan. Plain data, so that a thread or another machine can load the same one. */
export interface PlanRequest {
  /** The steering file. */
  readonly file: string;
  readonly filterFiles?: readonly string[];
  /** Stands in for the file's content: a thread must see what its parent saw, even if the file was edited since. */
  readonly text?: string;
}

/** A checked steering file. */
export interface Plan {
  /** With an absolute `file`, and `text` set. */
  readonly request: PlanRequest;
  /** The steering file's folder, where relative paths start. */
  readonly folder: string;
  readonly name: string;
  readonly database: DatabaseSettings;
  readonly createStandardTables: boolean;
  readonly watch: WatchSettings;
  /** In the order of `processors_to_run`, groups flattened, repeats kept. */
  readonly steps: readonly PlannedStep[];
  /** The models that plugins export. */
  readonly models: readonly TableModel[];
  /** Every file that the plan came from: steering, dotenv and filter files, plugins and their local imports. */
  readonly files: readonly string[];
}

export interface PlannedStep {
  /** Such as `Query#capacity`. */
  readonly name: string;
  readonly processor: ProcessorClass;
  /** Checked, with defaults filled in and paths absolute. */
  readonly params: Readonly<Record<string, unknown>>;
  /** The parameters that join the recipe, with paths relative to the folder, so that moving the project changes none. */
  readonly recipeParams: Readonly<Record<string, unknown>>;
  /** The processor's declared version, or else a digest of its module and that module's local imports. */
  readonly code: string;
  readonly builtIn: boolean;
  readonly newOnly: boolean;
  readonly filter: RowFilter | undefined;
  /** Where its table, or one of its keys, stands in the steering file. */
  placeOf(key?: string): Place;
}
