import type { RowOf } from "../db/table-model.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import type { Declaration } from "./declaration.js";
import type { LoopType } from "./loop.js";
import type { Parameter, Parameters, ValuesOf } from "./parameters.js";

/** What a processor class says about itself, in `Processor.with`. */
export interface ProcessorSpec extends Declaration {
  readonly description?: string;
  /** Stands for the code in the recipe: raise it when a change alters results. */
  readonly version?: string | number;
  readonly parameters?: Parameters;
  /** Other defaults for inherited parameters. */
  readonly defaults?: object;
  /** For a processor that declares nothing. By default, `getItems` means `for` and `whileCondition` means `while`. */
  readonly loop?: LoopType;
  /** For a processor that declares nothing: files listed in `orphan_file` are not cleared away before it runs. */
  readonly protectOrphans?: boolean;
}

/** What a spec adds to the type of an instance. */
export type Typed<Spec> = (Spec extends { parameters: infer P } ? { readonly params: ValuesOf<P> } : unknown) &
  (Spec extends { forEach: infer Table } ? { item: RowOf<Table> } : unknown);

/** Makes a misspelt key, inherited parameter or column a type error, which inference alone would let pass. */
export type Spelt<Spec, Params> = {
  readonly [Key in Exclude<keyof Spec, keyof ProcessorSpec>]: never;
} & (Spec extends {
  defaults: infer Given;
}
  ? { readonly defaults: { [Key in keyof Given]: Key extends keyof Params ? Readonly<Params[Key]> : never } }
  : unknown) &
  (Spec extends { forEach: infer Table } ? { readonly usesColumns?: readonly (keyof RowOf<Table>)[] } : unknown);

const specKeys = Object.keys({
  source: true,
  combines: true,
  forEach: true,
  usesColumns: true,
  usesFile: true,
  reads: true,
  sql: true,
  lookUp: true,
  rowsUsed: true,
  writes: true,
  outputTable: true,
  key: true,
  dependsOn: true,
  timeout: true,
  always: true,
  follows: true,
  readsContentOnly: true,
  description: true,
  version: true,
  parameters: true,
  defaults: true,
  loop: true,
  protectOrphans: true,
} satisfies Record<keyof ProcessorSpec, true>);

/** A subclass's spec. Plugins load without a type check, so its names are checked here too. */
export function extendSpec(base: ProcessorSpec, { defaults = {}, ...own }: ProcessorSpec): ProcessorSpec {
  // A version speaks for the class that declares it, not for code added below it.
  const { version: _, ...inherited } = base;
  const parameters: Record<string, Parameter> = { ...inherited.parameters, ...own.parameters };
  const unknown = (message: string, key: string, known: string[]): UserError =>
    new UserError({ message, hint: didYouMean(key, known) });

  for (const key of Object.keys(own)) {
    if (!specKeys.includes(key)) throw unknown(`Processor.with() has no setting "${key}".`, key, specKeys);
  }
  for (const [key, parameter] of Object.entries(parameters)) {
    if (!parameter?.schema) throw new UserError(`The parameter "${key}" must be made with param() or pathParam().`);
  }
  for (const [key, value] of Object.entries(defaults)) {
    const parameter = parameters[key];
    if (!parameter) throw unknown(`There is no parameter "${key}" to give a default.`, key, Object.keys(parameters));
    parameters[key] = { ...parameter, schema: parameter.schema.prefault(value) };
  }
  return { ...inherited, ...own, parameters };
}
