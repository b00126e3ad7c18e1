import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isInstalled } from "../support/databases.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

const data = join(projectRoot, "../shared/data/battery-rate-tests");
const example = (name: string) => readFileSync(join(projectRoot, "examples/battery", name), "utf8");

test.skipIf(!existsSync(data))("the battery example gives the data set's reference values", async () => {
  const lab = await QuickLab.open({ "lab.toml": example("lab.toml"), "names.toml": example("names.toml") });
  lab.env = { BATTERY_DATA: data };
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Importer: { processed: 24 } } });

  const summary = async (files: string) =>
    (
      await lab.query(
        `select count(*), round(avg(voltage), 6), min(ahaccu) from reading join input_file f on f.id = input_file_id where filename like '${files}'`,
      )
    )[0];
  expect(await summary("%")).toEqual([46697, 3.627846, -4.96105]);
  expect(await summary("25degC/Cell785_0p5C%")).toEqual([1415, 3.598253, -4.84215]);
  expect(await summary("0degC/Cell782_0p1C%")).toEqual([2542, 3.655244, -4.44244]);
  const perTemperature =
    "select temperature, count(*) from reading join input_file f on f.id = input_file_id group by 1 order by 1";
  expect(await lab.query(perTemperature)).toEqual([
    [0, 14313],
    [10, 17098],
    [25, 15286],
  ]);
  expect(await lab.query("select rate, count(*) from input_file group by 1 order by 1")).toEqual([
    [0.1, 12],
    [0.5, 12],
  ]);
  expect(lab.list("plots")).toContain("capacity.png");
});

test.skipIf(!isInstalled("xxhsum"))("checksums are those of xxhsum -H1", async () => {
  const sizes = [0, 1, 256 * 1024, 256 * 1024 + 1, 1_000_003];
  const files = sizes.map((size) => [`raw/${size}.bin`, Buffer.alloc(size, "mafw!")]);
  const lab = await QuickLab.open({
    "lab.toml": 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"',
    ...Object.fromEntries(files),
  });
  await lab.sync();
  const lines = (await lab.query("select checksum, filename from input_file order by 2")).map(
    (row) => `${row.join("  ")}\n`,
  );
  expect(lines.join("")).toBe(
    execFileSync("xxhsum", ["-H1", ...lab.list("raw")], { cwd: lab.path("raw"), encoding: "utf8", stdio: "pipe" }),
  );
});
