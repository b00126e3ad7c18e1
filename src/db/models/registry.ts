import type { ModelParts } from "./model-parts.js";

const key = Symbol.for("mafw.models");
/** By model name. It is global because a plugin may hold another copy of mafw. */
const shared = globalThis as { [key]?: Map<string, ModelParts> };
shared[key] ??= new Map();
const registry = shared[key];

/** A later model of the same name replaces the earlier, as when a plugin is reloaded. */
export function register(model: ModelParts): void {
  registry.delete(model.name);
  registry.set(model.name, model);
}

export const allModels = (): ModelParts[] => [...registry.values()];

export function findModel(name: string): ModelParts | undefined {
  return registry.get(name) ?? allModels().findLast(({ table }) => table.name === name);
}
