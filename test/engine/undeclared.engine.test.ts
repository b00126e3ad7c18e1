import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const plugin = `import { defineModel, field, Processor } from "mafw";
  const Sample = defineModel("Sample", { name: field.text() });
  export class Add extends Processor {
    async process() { await Sample.in(this).create({ name: "quartz" }); }
  }`;

for (const kind of databases) {
  test.skipIf(!kind.available)(
    `${kind.name}: an undeclared processor finds the tables of exported models`,
    async () => {
      const lab = await QuickLab.open(
        { "lab.toml": 'plugins = "./a.ts"\nprocessors_to_run = ["Add"]', "a.ts": plugin },
        kind,
      );
      expect((await lab.sync()).problems).toMatchObject([{ message: expect.stringContaining("Export its model") }]);
      lab.edit("a.ts", "const Sample", "export const Sample");
      expect(await lab.sync()).toMatchObject({ code: 0 });
      expect(await lab.query("select name from sample")).toEqual([["quartz"]]);
    },
  );
}
