import { DataModel } from "../crawler/data-model.js";
import { jsonSchemas } from "../crawler/validation.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";

export function schemaCommand(file: string, type: string | undefined): number {
  const model = new DataModel(file);
  const schemas = jsonSchemas(model);
  const chosen = type === undefined ? schemas : schemas[model.type(type)?.name ?? ""];
  if (!chosen) {
    const hint = didYouMean(type as string, Object.keys(schemas));
    throw new UserError({ message: `There is no record type "${type}".`, at: { file }, hint });
  }
  process.stdout.write(`${JSON.stringify(chosen, undefined, 2)}\n`);
  return 0;
}
