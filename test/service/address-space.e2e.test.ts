import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Lab } from "../support/lab.js";

const hdf5 = readFileSync(new URL("../fixtures/plot/plain.h5", import.meta.url));
const project = {
  "raw/a.csv": "t,v\n0,2\n1,4\n",
  "raw/b.h5": hdf5,
  "lab.toml": `processors_to_run = ["Importer", "TableReader", "Plotter"]
[Importer]\ninput_folder = "raw"\npattern = "*.csv"
[TableReader]\nfor_each = "input_file"\ntable = "reading"
[Plotter]\nhdf_filename = "raw/b.h5"\nkey = "scan"\nkind = "bar"\nx = "probe"\ny = "volts"\noutput = "scan.png"`,
};

async function limitedTo(gigabytes: number, files = {}) {
  const lab = await Lab.open({ ...project, ...files });
  lab.wrapper = ["sh", "-c", `ulimit -v ${gigabytes * 2 ** 20} && exec "$@"`, "sh"];
  return lab;
}

describe.skipIf(process.platform !== "linux")("under ulimit -v", () => {
  test("the least limit is enough for a watch with its dashboard, tables, HDF5 and plots", async () => {
    const lab = await limitedTo(4);
    const watch = await lab.watch("--jobs", "8", "--ui", "0");
    expect(watch.stderr).toContain("limited to 4 GB (ulimit -v 4194304), so --jobs is 1, not 8.");
    expect(await lab.query("select v from reading order by t")).toEqual([[2], [4]]);
    expect(lab.exists("scan.png")).toBe(true);
    watch.child.kill("SIGHUP");
    await watch.logged("Reloaded");
    expect(await watch.stop()).toBe(0);
    expect(await lab.mafw("peek", "raw/b.h5", "--set", 'section = "/scan"')).toMatchObject({
      stdout: expect.stringContaining("volts"),
    });
  });

  test("16 GB hold 17 threads at once", async () => {
    const names = Array.from({ length: 17 }, (_, at) => `many/${at}.txt`);
    const lab = await limitedTo(16, {
      ...Object.fromEntries(names.map((name) => [name, name])),
      "met/.keep": "",
      "meet.sh": 'touch met/$$; until [ "$(ls met | wc -l)" -ge 17 ]; do sleep 1; done',
      "lab.toml": `processors_to_run = ["Importer", "Command"]
[Importer]\ninput_folder = "many"\n[Command]\nfor_each = "input_file"\nrun = ["sh", "meet.sh", "{file}"]`,
    });
    const { code, stderr } = await lab.sync("--jobs", "64");
    expect([code, stderr]).toEqual([0, expect.stringContaining("--jobs is 17, not 64")]);
  });

  test("a limit that is too low is named, with what is needed", async () => {
    const lab = await limitedTo(2);
    const { code, stderr } = await lab.mafw("sync", "lab.toml");
    expect(code).toBe(1);
    expect(stderr).toContain("limited to 2 GB (ulimit -v 2097152), and mafw needs 4 GB (ulimit -v 4194304).");
    expect(lab.exists("lab.db")).toBe(false);
  });
});
