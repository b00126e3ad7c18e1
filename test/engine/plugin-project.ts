import { cells, withoutPlot } from "../support/cells.js";

export const plugin = (body: string, toml = "") => ({
  ...cells(`plugins = ["./step.ts"]\n${withoutPlot.replace('"TableReader", "Query#capacity"', '"Step"')}\n${toml}`),
  "step.ts": `import * as fs from "node:fs";
import { Processor } from "mafw";
export class Step extends Processor.with({ forEach: "input_file", writes: ["seen"] }) {
  override async process(): Promise<void> {
    ${body}
  }
}`,
});
