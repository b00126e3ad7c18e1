import { z } from "zod";
import { param, pathParam } from "../../src/processor/parameters.js";
import { Processor } from "../../src/processor/processor.js";
import { loadPlan } from "../../src/steering/load-plan.js";
import { UserError } from "../../src/util/errors.js";
import { type Files, Folder } from "./folder.js";

class Smooth extends Processor.with({
  version: 3,
  parameters: {
    radius: param(2),
    mode: param(z.enum(["mean", "median"]).default("mean")),
    label: param(z.string().optional()),
    options: param({}),
    weights: param(z.union([z.number(), z.array(z.number())]).optional()),
    verbose: param(false, "", { inRecipe: false }),
  },
}) {}

class Reader extends Processor.with({
  version: 1,
  parameters: { input: pathParam(undefined), extras: pathParam(z.array(z.string()).optional()), each: param("") },
}) {
  override declare() {
    if (this.params.each === "read") throw new UserError("Reader cannot read its own table.");
    return { forEach: this.params.each || undefined, writes: ["read"] };
  }
}

export const catalog = { Smooth: async () => Smooth, Reader: async () => Reader };

/** A folder of files that lasts for one test, whose lab.toml can be loaded with two stand-in processors. */
export function project(files: Files = {}) {
  const temporary = new Folder(files);
  const { folder } = temporary;
  const [path, write] = [temporary.path.bind(temporary), temporary.write.bind(temporary)];
  const load = (...filters: string[]) => loadPlan({ file: path("lab.toml"), filterFiles: filters.map(path) }, catalog);
  /** The lines of the error that loading gives. */
  async function mistakes(...filters: string[]) {
    const error = await load(...filters).then(
      () => new Error("It loaded."),
      (thrown) => thrown,
    );
    if (!(error instanceof UserError)) throw error;
    return error.message.replaceAll(`${folder}/`, "").split("\n");
  }
  return { folder, path, write, load, mistakes };
}

export const steering = (text: string) => project({ "lab.toml": text });
