import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Database } from "../database.js";
import type { Row, TableDefinition } from "../table.js";
import type { TableModel } from "../table-model.js";
import { Trigger, type TriggerOptions } from "../triggers/trigger.js";
import { type Blueprint, blueprintOf, type ForeignKeyOptions, type ModelOptions } from "./blueprint.js";
import { ensureModels } from "./ensure-models.js";
import type { Fields, FieldTypes, IdField } from "./fields.js";
import type { ModelTypes } from "./model-types.js";
import { Records } from "./records.js";
import { allModels, findModel, register } from "./registry.js";
import { type Signal, type SignalHandlers, Signals, type Store } from "./signals.js";
import type { TableNameFor } from "./table-name.js";

const brand = Symbol.for("mafw.model");

export const isModel = (value: unknown): value is Model =>
  typeof value === "object" && value !== null && brand in value;

/** A table, its row types, and its triggers and signals. */
export class Model<T extends ModelTypes = ModelTypes> implements TableModel<T["read"], T["write"]> {
  /** For the type checker only. */
  declare readonly types?: T;
  readonly name: string;
  readonly table: TableDefinition;
  readonly fields: Fields;
  /** @internal */
  readonly blueprint: Blueprint;
  /** @internal */
  readonly signals: Signals = new Signals();

  /** @internal */
  constructor(blueprint: Blueprint) {
    this.name = blueprint.name;
    this.table = blueprint.table;
    this.fields = blueprint.fields;
    this.blueprint = blueprint;
    Object.defineProperty(this, brand, { value: true });
  }

  /** Creates or extends the table with all that it needs, unless the model opted out of that. */
  ensure(database: Database): Promise<void> {
    return ensureModels(database, [this.blueprint]);
  }

  decode(row: Row): T["read"] {
    return this.blueprint.codec.decode(row);
  }

  encode(values: T["write"]): Row {
    return this.blueprint.codec.encode(values);
  }

  /**
   * The model's rows in a database. Give a processor, so that relative file names start at its folder.
   * @example await Sample.in(this).upsert({ id: 1, name: "quartz" })
   */
  in(store: Store | Database): Records<T["read"], T["write"]> {
    const { database, folder, log }: Store = "dialect" in store ? { database: store, folder: process.cwd() } : store;
    return new Records(this as Model, { database, folder, log });
  }

  /** Checks plain data, such as parsed JSON, and makes a row of it that is not saved yet. */
  fromObject(data: object, options: { ignoreUnknown?: boolean } = {}): T["write"] {
    const values = { ...this.decode(this.encode(this.#known(data, options))) };
    this.signals.initialise(values);
    return values;
  }

  /** Checks plain data and copies it into a row, which is returned and not saved yet. */
  assign<R extends T["write"] | T["read"]>(row: R, data: object, options: { ignoreUnknown?: boolean } = {}): R {
    return Object.assign(row, this.decode(this.blueprint.codec.encodeGiven(this.#known(data, options))));
  }

  /** Connects a handler to a signal of `create`, `save` and `remove`. Returns the way to disconnect it. */
  on<S extends Signal>(signal: S, handler: SignalHandlers<T["read"], T["write"]>[S]): () => void {
    return this.signals.connect(signal, handler);
  }

  /**
   * Adds a trigger, which is created with the table and replaced when its definition changes.
   * @example Run.trigger("run_log", { time: "after", action: "insert" }).run("insert into log (run) values (NEW.id)")
   */
  trigger<const Uses extends readonly Model[] = []>(
    name: string,
    options: Omit<TriggerOptions<Uses, keyof T["read"] & string>, "table">,
  ): Trigger<Uses> {
    const trigger = new Trigger<Uses>(name, { ...options, table: this });
    this.blueprint.triggers.push(trigger as unknown as Trigger);
    return trigger;
  }

  #known(data: object, { ignoreUnknown }: { ignoreUnknown?: boolean }): object {
    return Object.fromEntries(
      Object.entries(data).filter(([name]) => !ignoreUnknown || Object.hasOwn(this.fields, name)),
    );
  }
}

type TypeOf<F extends Fields, K extends keyof F, Part extends keyof FieldTypes> = NonNullable<F[K]["types"]>[Part];
type Having<F extends Fields, Flag extends "optional" | "key"> = {
  [K in keyof F]: TypeOf<F, K, Flag> extends true ? K : never;
}[keyof F];
type Flat<T> = { [K in keyof T]: T[K] } & {};
type WithId<F extends Fields, Key, View> = [Having<F, "key">, Key, View] extends [never, undefined, false]
  ? { id: IdField } & F
  : F;
type NewRow<F extends Fields, Optional> = Flat<
  { -readonly [K in Exclude<keyof F, Optional>]: TypeOf<F, K, "write"> } & {
    -readonly [K in keyof F & Optional]?: TypeOf<F, K, "write"> | undefined;
  }
>;
type TypesOf<Table extends string, F extends Fields, Linked> = {
  table: Table;
  read: { -readonly [K in keyof F]: TypeOf<F, K, "read"> } & {};
  write: NewRow<F, Having<F, "optional"> | Linked>;
  columns: {
    [K in keyof F]: {
      readonly __select__: TypeOf<F, K, "stored">;
      readonly __insert__: TypeOf<F, K, "stored"> | (K extends Having<F, "optional"> ? undefined : never);
      readonly __update__: TypeOf<F, K, "stored">;
    };
  };
  key: [Having<F, "key">] extends [never] ? number | string : TypeOf<F, Having<F, "key">, "read">;
};

/**
 * Defines a table once, for its row types, its queries and its DDL. The fields' names are the columns' names.
 * @example
 * export const Sample = defineModel("Sample", { name: field.text({ unique: true }), mass: field.real() });
 */
export function defineModel<
  const Name extends string,
  F extends Fields,
  const Key extends readonly (keyof F & string)[] | undefined = undefined,
  Linked extends keyof F & string = never,
  const Table extends string = never,
  const Prefix extends string = "",
  const Suffix extends string = "",
  const View extends boolean = false,
>(
  name: Name,
  fields: F,
  options?: Omit<
    NoInfer<ModelOptions<keyof WithId<F, Key, View> & string, TypesOf<string, WithId<F, Key, View>, never>["write"]>>,
    "table" | "prefix" | "suffix" | "primaryKey" | "foreignKeys" | "view"
  > & {
    readonly table?: Table;
    readonly prefix?: Prefix;
    readonly suffix?: Suffix;
    readonly primaryKey?: Key;
    readonly foreignKeys?: readonly ForeignKeyOptions<Linked>[];
    readonly view?: View;
  },
): Model<
  NoInfer<TypesOf<[Table] extends [never] ? TableNameFor<Name, Prefix, Suffix> : Table, WithId<F, Key, View>, Linked>>
> {
  const model = new Model(blueprintOf(name, fields, options as ModelOptions | undefined));
  if (model.blueprint.options.register !== false) register(model);
  return model as never;
}

export const registeredModels = (): Model[] => allModels() as Model[];

/** A registered model, by its own name or its table's. */
export function getModel(name: string): Model {
  const model = findModel(name);
  if (model) return model as Model;
  const known = registeredModels().flatMap((each) => [each.name, each.table.name]);
  throw new UserError({ message: `No model or model's table is called "${name}".`, hint: didYouMean(name, known) });
}
