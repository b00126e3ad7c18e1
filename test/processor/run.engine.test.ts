import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

const plugin = `
  import { appendFileSync } from "node:fs";
  import { Processor, param } from "mafw";
  export class Step extends Processor.with({ parameters: { ends: param("well") } }) {
    process() {
      appendFileSync("calls", this.name + " ");
      if (this.params.ends === "failed") this.exitStatus = "failed";
      if (this.params.ends === "aborted") this.loopingStatus = "abort";
      if (this.params.ends === "thrown") throw new Error("The laser is off.");
    }
  }`;

const steering = (ends) =>
  `plugins = ["./step.ts"]\nprocessors_to_run = ["Step#a", "Step#b", "Step#c"]\n["Step#b"]\nends = "${ends}"`;

test.each([
  ["well", 0, "Step#a Step#b Step#c "],
  ["failed", 1, "Step#a Step#b Step#c "],
  ["aborted", 1, "Step#a Step#b "],
  ["thrown", 1, "Step#a Step#b "],
])("a processor in mid-list that ends %s gives exit code %i", async (ends, code, calls) => {
  const lab = await QuickLab.open({ "step.ts": plugin, "lab.toml": steering(ends) });
  const run = await lab.mafw("run", "lab.toml");
  expect([run.code, lab.read("calls")]).toEqual([code, calls]);
  expect(run.stderr).not.toMatch(/\bat .*:\d+:\d+/);
});

test("under watch, a failure in mid-list stands in the status", async () => {
  const lab = await QuickLab.open({ "step.ts": plugin, "lab.toml": steering("failed") });
  await lab.watch();
  expect(lab.read("calls")).toBe("Step#a Step#b Step#c ");
  expect(await lab.status()).toMatchObject({ code: 1, problems: [{ processor: "Step#b", state: "failed" }] });
});

test("MAFw's examples run by their names", async () => {
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["AccumulatorProcessor", "GaussAdder", "FindPrimeNumberInRange", "FindNPrimeNumber",
        "CountStandardTables", "ImporterExample", "FillFileTableProcessor", "ModifyLoopProcessor"]
      AccumulatorProcessor.last_value = 35
      GaussAdder.last_value = 35
      ImporterExample.input_folder = "raw"
      FillFileTableProcessor.root_folder = "raw"`,
    "parser_configuration.toml": `elements = ["sample_name", "exposure"]
      sample_name = { regexp = '(?P<sample_name>sample_\\d+)', type = "str" }
      exposure = { regexp = '_(?P<exposure>[\\d.]+)h', type = "float" }`,
    "raw/sample_12_0.5h.tif": "image",
    "raw/notes.txt": "text",
  });
  const { code, stderr } = await lab.mafw("run", "lab.toml");
  for (const result of [
    "AccumulatorProcessor: the sum is 595.",
    "GaussAdder: the sum is 595.",
    "found 10 prime numbers, from 53 to 97.",
    "found 100 prime numbers, from 53 to 631.",
    "found 3 standard tables.",
    "skipped [12, 16, 25]; its last item was 65.",
  ]) {
    expect(stderr).toContain(result);
  }
  expect(await lab.query("select sample, exposure, resolution from input_element")).toEqual([["sample_12", 0.5, 25]]);
  expect(await lab.query("select file_size from file order by 1")).toEqual([[4], [5]]);
  // The loop modifier aborts.
  expect(code).toBe(1);
});

test("a loop sees the rows that pass its filter", async () => {
  const lab = await QuickLab.open({
    "names.ts": `import { Processor } from "mafw";
      export class Names extends Processor {
        getItems() { return this.rows("input_file"); }
        process() { this.log.info("Saw " + this.item.filename); }
      }`,
    "lab.toml": `plugins = ["./names.ts"]\nprocessors_to_run = ["Importer", "Names"]
      Importer.input_folder = "raw"\nNames.__filter__.input_file.filename = "a*"`,
    "raw/a1": "1",
    "raw/b1": "2",
  });
  expect((await lab.sync()).stderr.match(/Saw \w+/g)).toEqual(["Saw a1"]);
});
