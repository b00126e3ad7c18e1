import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Model } from "./model.js";

const key = Symbol.for("mafw.models");
/** By model name. It is global because a plugin may hold another copy of mafw. */
const shared = globalThis as { [key]?: Map<string, Model> };
shared[key] ??= new Map();
const registry = shared[key];

/** A later model of the same name replaces the earlier, as when a plugin is reloaded. */
export function register(model: Model): void {
  registry.delete(model.name);
  registry.set(model.name, model);
}

export const registeredModels = (): Model[] => [...registry.values()];

export function findModel(name: string): Model | undefined {
  return registry.get(name) ?? registeredModels().findLast(({ table }) => table.name === name);
}

/** A registered model, by its own name or its table's. */
export function getModel(name: string): Model {
  const model = findModel(name);
  if (model) return model;
  const known = registeredModels().flatMap((each) => [each.name, each.table.name]);
  throw new UserError({ message: `No model or model's table is called "${name}".`, hint: didYouMean(name, known) });
}
