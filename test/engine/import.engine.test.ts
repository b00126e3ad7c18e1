import { expect, test, vi } from "vitest";
import { Runner } from "../../src/executors/runner/runner.js";
import { Processor } from "../../src/processor/processor.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const steering = (more: string[] = [], sections = "") => `
processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...more])}
[Watch]
settle = 0
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${sections}`;

const files = (count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`raw/${100 + at}.csv`, `x,y\n${at},1\n${at},2\n`]));

/** The steps of each batch that is run from now on, chained ones included. */
function recordBatches() {
  const run = vi.spyOn(Runner.prototype, "run");
  return () => [
    ...new Set(run.mock.calls.map(([task]) => [task, ...(task.chained ?? [])].map(({ step }) => step).join("+"))),
  ];
}

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: the job that imports a new file also reads it`, async () => {
    // The long file's rows wait on disk, before its row has an id.
    const long = `x,y\n${"7,1\n".repeat(30_000)}`;
    const lab = await EngineLab.open(
      { "lab.toml": steering(), ...files(40), "raw/long.csv": long, "raw/empty.csv": "" },
      kind,
    );
    const batches = recordBatches();
    const { processors, problems } = await lab.sync();
    expect(batches()).toEqual(["Importer+TableReader"]);
    expect(processors.TableReader).toMatchObject({ processed: 41, failed: 1 });
    expect(problems).toMatchObject([{ processor: "TableReader", item: "empty.csv", state: "failed" }]);
    const stored = await lab.query(`select filename, count(*), min(x), max(x) from reading
      join input_file on input_file.id = input_file_id group by filename order by filename`);
    expect(stored).toEqual([
      ...Object.keys(files(40)).map((path, at) => [path.slice(4), 2, at, at]),
      ["long.csv", 30_000, 7, 7],
    ]);

    await lab.ran();
    await lab.sync();
    expect(await lab.ran()).toEqual([]);
  });
}

test("files that have moved are not parsed again", async () => {
  const lab = await EngineLab.open({ "lab.toml": steering(), ...files(5) });
  await lab.sync();
  for (const path of Object.keys(files(5))) lab.move(path, path.replace("raw/", "raw/moved-"));
  const batches = recordBatches();
  expect((await lab.sync()).processors.TableReader.processed).toBe(0);
  expect(batches()).not.toContain("Importer+TableReader");
});

test("a file's later steps run while an earlier step still has other files to do", async () => {
  let summarised = 0;
  class Measure extends Processor.with({ version: 1, forEach: "input_file", writes: ["measured"] }) {
    override async process() {
      if (this.context.file?.name === "139.csv") await vi.waitUntil(() => summarised > 0, { timeout: 60_000 });
      this.context.addRow("measured", { size: this.context.file?.size ?? 0 });
    }
  }
  class Summarise extends Processor.with({ version: 1, forEach: "input_file", reads: ["measured"], writes: ["sum"] }) {
    override async process() {
      summarised++;
      this.context.addRow("sum", { n: (await this.context.rowsOf("measured")).length });
    }
  }
  const project = { "lab.toml": steering(["Measure", "Summarise"]), ...files(40) };
  const lab = await EngineLab.open(project, undefined, { processors: { Measure, Summarise } });
  expect((await lab.sync()).problems).toEqual([]);
  expect([summarised, await lab.query("select n, count(*) from sum group by n")]).toEqual([40, [[1, 40]]]);
});

test("a query that names a column of the last file only does not fail for having started early", async () => {
  const query = '[Query]\nfor_each = "input_file"\ntable = "late"\nsql = "select count(z) as n from reading"';
  const lab = await EngineLab.open({
    "lab.toml": steering(["Query"], query),
    ...files(300),
    "raw/zz/z.csv": "x,z\n1,2\n",
  });
  const { processors, problems } = await lab.sync();
  expect([processors.Query, problems]).toMatchObject([{ processed: 301, failed: 0 }, []]);
  expect(lab.stderr).not.toContain("no such column");
  expect(await lab.query("select sum(n) from late")).toEqual([[1]]);
});
