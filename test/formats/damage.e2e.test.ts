import { spawnSync } from "node:child_process";
import { stringify } from "smol-toml";
import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { copies, cutCopies, damagedCopies } from "./damage.js";
import { everyType, fixture, parquet, samples } from "./samples.js";
import { steering } from "./table-reader-project.js";

const hasPrlimit = spawnSync("prlimit", ["--version"]).status === 0;
const quick = ["station.nc", "plain.parquet", "runs.xls", "runs.ods", "lists.npz", "daqmx.tdms", "packed.jdx"];
const sections = { "plain.h5": "/run", "station.nc": "/time", "several.npz": "image" };

test("cut and damaged copies of every format end in a table or a clear error, under a cap on memory", async () => {
  const many = "select range as n, range / 4 as u, 'run ' || range % 3 as run, [range] as list from range(50)";
  const all = new Map(samples)
    .set("types.parquet", await parquet(everyType))
    .set("packed.parquet", await parquet(many, "compression zstd"))
    .set("plain.parquet", await parquet(many, "compression uncompressed, parquet_version v2"));
  all.delete("objects.npy");
  // A quick run takes one file for each way of reading, since damage.test.ts has many copies of the others.
  if (copies(0) === 0) for (const name of all.keys()) if (!quick.includes(name)) all.delete(name);
  const files = {};
  const steps = {};
  for (const [at, [name, bytes]] of [...all].entries()) {
    // The whole file comes last, to show that the damaged ones leave nothing behind in a library.
    const versions = [...damagedCopies(bytes, copies(3)), ...cutCopies(bytes, Math.ceil(copies(3) / 4))];
    for (const [copy, content] of versions.entries()) files[`raw/${at}/${copy}-${name}`] = content;
    files[`raw/${at}/whole-${name}`] = bytes;
    steps[`Importer#${at}`] = { input_folder: `raw/${at}`, table: `file${at}` };
    steps[`TableReader#${at}`] = {
      for_each: `file${at}`,
      table: `rows${at}`,
      section: sections[name],
      __timeout__: 120,
    };
  }
  const lab = await Lab.open({ ...files, "lab.toml": stringify({ processors_to_run: Object.keys(steps), ...steps }) });
  // The cap holds for each process, and one that reaches it aborts.
  if (hasPrlimit) lab.wrapper = ["prlimit", `--data=${1536 * 2 ** 20}`, "--core=0"];
  const { code, stderr } = await lab.sync();
  const { problems, processors } = await lab.status();

  expect(code).toBe(1);
  expect(stderr).not.toMatch(/FATAL|Aborted|\n\s+at /);
  expect(Object.values(processors).filter(({ waiting }) => waiting > 0)).toEqual([]);
  expect(problems.length).toBeGreaterThanOrEqual(all.size);
  const isClear = ({ item, message }) => message.includes(item) && !/timed out|timeout|Error:|\n\s+at /.test(message);
  expect(problems.filter((problem) => !isClear(problem))).toEqual([]);
  // Damaged copies may outvote the whole file on a column's type or unit, but only once it has been read.
  expect(problems.filter(({ item, message }) => item.startsWith("whole") && !/, but .* in /.test(message))).toEqual([]);
}, 3_600_000);

test("a library that hangs fails its file, and the next file is read", async () => {
  // The first object in the heap of strings is said to be free space of no length, which HDF5 steps over for ever.
  const hangs = fixture("scan.nxs");
  hangs.fill(0, hangs.indexOf("GCOL") + 16, hangs.indexOf("GCOL") + 32);
  const lab = await Lab.open({ "lab.toml": steering(), "raw/a.nxs": hangs, "raw/b.nxs": fixture("scan.nxs") });
  await lab.sync();
  expect((await lab.status()).problems).toMatchObject([
    { item: "a.nxs", message: expect.stringMatching(/passed the time or memory allowed/) },
  ]);
  expect(await lab.query("select counts from reading order by row_index")).toEqual([[4], [9], [16]]);
});
