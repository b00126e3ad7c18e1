import type { TableModel } from "../table-model.js";
import type { Blueprint } from "./blueprint.js";
import type { Fields } from "./fields.js";
import type { Values } from "./row-codec.js";
import type { Signals, Store } from "./signals.js";

/** A `Model` as the modules that it is built from see it. */
export interface ModelParts extends TableModel<object, object> {
  readonly fields: Fields;
  readonly blueprint: Blueprint;
  readonly signals: Signals;
  in(store: Store): { all(where: Values): Promise<object[]>; get(where: Values): Promise<object | undefined> };
}
