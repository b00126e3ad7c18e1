import type { DatabaseSettings } from "../db/database.js";
import type { RowFilter } from "../db/row-filter.js";
import type { TableModel } from "../db/table-model.js";
import type { PluginExport } from "../processor/plugins/plugin-export.js";
import type { Processor, ProcessorClass, ProcessorOptions } from "../processor/processor.js";
import type { WatchSettings } from "../sources/settings.js";
import type { Mistake, Place } from "../util/errors.js";
import type { Volume } from "../util/volumes.js";
import type { Sections } from "./sections.js";

/** The built-in processors by name, each loaded only when it is used. */
export type Catalog = Readonly<Record<string, () => Promise<ProcessorClass>>>;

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
  readonly volumes: readonly Volume[];
  /** The top-level keys and tables, checked, with defaults filled in. `DBConfiguration` may hold a password. */
  readonly sections: Sections;
  /** In the order of `processors_to_run`, groups flattened, repeats kept. */
  readonly steps: readonly PlannedStep[];
  /** The tables of the file that belong to nothing in `processors_to_run`. */
  readonly switchedOff: readonly string[];
  /** The models that plugins export. */
  readonly models: readonly TableModel[];
  /** Every named export of the plugins. Where two share a name, the first plugin's counts. */
  readonly exports: ReadonlyMap<string, PluginExport>;
  /** What the dotenv files add to the environment. It may hold passwords. */
  readonly variables: Readonly<Record<string, string>>;
  /** Every file that the plan came from: steering, dotenv and filter files, plugins and their local imports. */
  readonly files: readonly string[];
  /** What is odd but does not stop a run. */
  readonly warnings: readonly Mistake[];
}

export interface PlannedStep {
  /** Such as `Query#capacity`. */
  readonly name: string;
  readonly processor: ProcessorClass;
  /** Checked, with defaults filled in and paths absolute. */
  readonly params: Readonly<Record<string, unknown>>;
  /** The parameters that join the recipe, with paths relative to the folder, so that moving the project changes none. */
  readonly recipeParams: Readonly<Record<string, unknown>>;
  /** The keys that a replica has only from its processor's table. */
  readonly inherited?: readonly string[] | undefined;
  /** The processor's declared version, or else a digest of its module and that module's local imports. */
  readonly code: string;
  readonly builtIn: boolean;
  readonly newOnly: boolean;
  readonly filter: RowFilter | undefined;
  /** The most items to process at once. Like `timeout` and `remote`, it is not part of the recipe. */
  readonly jobs: number | undefined;
  /** Seconds that one item may take. */
  readonly timeout: number | undefined;
  /** Whether the items run on `mafw worker` processes. */
  readonly remote: boolean | undefined;
  /** Seconds between reruns of all its items under `watch`. They also rerun once per `sync`. */
  readonly refresh?: number | undefined;
  /** A new instance of its processor, with its parameters and all that the project gives it. */
  create(options?: ProcessorOptions): Processor;
  /** Where its table, or one of its keys, stands in the steering file. */
  placeOf(key?: string): Place;
}
