import { statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { copyTo, postgresql, project, queued, squares, startWorkers, untilStarted, withGates } from "./support.js";

const open = async (...args: Parameters<typeof project>) => withGates(await Lab.open(project(...args), postgresql));

test("without PostgreSQL, sync, check and worker say so", async () => {
  const lab = await Lab.open(project({ "a.txt": "2" }));
  for (const name of ["sync", "check", "worker"]) {
    const { code, stderr } = await lab.mafw(name, "lab.toml");
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/lab.toml:9:\d+: Square cannot run on workers: .*PostgreSQL/),
    ]);
  }
  lab.edit("lab.toml", "__remote__ = true", "");
  expect((await lab.mafw("worker", "lab.toml")).stderr).toContain("Workers meet in PostgreSQL");
  expect(lab.exists("lab.db")).toBe(false);
});

describe.skipIf(!postgresql.available)("workers", () => {
  test("a source and a processor that declares nothing cannot be remote", async () => {
    const lab = await Lab.open(
      {
        "lab.toml": `processors_to_run = ["Importer", "GaussAdder"]
          [Importer]\ninput_folder = "raw"\n__remote__ = true\n[GaussAdder]\n__remote__ = true`,
      },
      postgresql,
    );
    const { stderr } = await lab.mafw("check", "lab.toml");
    expect(stderr).toContain("Importer cannot run on workers: it watches a folder");
    expect(stderr).toContain("GaussAdder cannot run on workers: it writes to the database itself");
  });

  test("without a worker the processor stands failed and keeps its results, until one comes", async () => {
    const lab = await open({ "a.txt": "2" }, "patience = 0");
    lab.edit("lab.toml", "__remote__ = true", "__remote__ = false");
    await lab.sync();
    lab.edit("lab.toml", "__remote__ = false", "__remote__ = true");
    expect((await lab.sync()).code).toBe(0);
    lab.write("raw/a.txt", "3");
    const problem = { processor: "Square", state: "failed", message: expect.stringContaining("No worker is running") };
    expect(await lab.sync()).toMatchObject({ code: 1, problems: [problem] });
    const watch = await lab.watch();
    expect((await lab.status()).problems).toMatchObject([problem]);
    expect(await squares(lab)).toEqual([["a.txt", 4]]);
    await startWorkers(lab);
    await expect.poll(() => squares(lab)).toEqual([["a.txt", 9]]);
    expect((await lab.status()).problems).toEqual([]);
    expect(watch.stderr.split("cannot run")).toHaveLength(2);
  });

  test("a worker with other parameters or code refuses, both sides say so, and an edit mends it", async () => {
    const lab = await open({ "a.txt": "2" });
    copyTo(lab, "far", "lab.toml", "square.ts", "raw");
    lab.edit("far/lab.toml", "offset = 0", "offset = 1");
    const [worker] = await startWorkers(lab, 1, "far/lab.toml");
    const sync = lab.start("sync", "lab.toml");
    await worker.logged('This worker refuses Square. It differs from the coordinator in the parameter \\"offset\\"');
    await sync.logged('refuses Square. It differs from the coordinator in the parameter \\"offset\\"');
    await sync.logged("Square waits for a worker");
    lab.edit("far/square.ts", "** 2", "** 3");
    await sync.logged("in its code, the parameter");
    lab.edit("far/lab.toml", "offset = 1", "offset = 0");
    await worker.logged("in its code.");
    expect(lab.read("gates/started")).toBe("");
    lab.edit("far/square.ts", "** 3", "** 2");
    expect(await sync.exited).toBe(0);
    expect([await squares(lab), lab.list("out"), lab.list("far/out")]).toEqual([[["a.txt", 4]], ["a.txt"], []]);
  });

  test("a worker with another script refuses", async () => {
    const lab = await Lab.open(
      {
        "lab.toml": `processors_to_run = ["Command"]\n[Workers]\npatience = 0
          [Command]\nrun = ["node", "fit.js"]\ntable = "fit"\n__remote__ = true`,
        "fit.js": `console.log('{"x": 1}')`,
      },
      postgresql,
    );
    copyTo(withGates(lab), "far", "lab.toml");
    lab.write("far/fit.js", `console.log('{"x": 2}')`);
    await startWorkers(lab, 1, "far/lab.toml");
    expect((await lab.sync()).problems).toMatchObject([{ message: expect.stringContaining('in the file "fit.js"') }]);
  });

  test("a result from an outdated file is discarded, whichever machine is behind", async () => {
    const lab = await open({ "a.txt": "2", "b.txt": "3" });
    copyTo(lab, "far", "lab.toml", "square.ts", "raw");
    lab.write("far/raw/b.txt", "7");
    lab.write("gates/hold-a.txt", "");
    await startWorkers(lab, 1, "far/lab.toml");
    const sync = lab.start("sync", "lab.toml", "--json");
    await untilStarted(lab, "a.txt");
    lab.write("raw/a.txt", "5");
    lab.remove("gates/hold-a.txt");
    expect(await sync.exited).toBe(1);
    const stale = { state: "offline", message: expect.stringContaining("sees another version") };
    expect(JSON.parse(sync.stdout).problems).toMatchObject([stale, stale]);
    expect(lab.list("out")).toEqual([]);
    copyTo(lab, "far", "raw");
    expect((await lab.sync()).code).toBe(0);
    expect((await squares(lab)).flat()).toEqual(["a.txt", 25, "b.txt", 9]);
  });

  test("spilled rows, large files and plots arrive whole, and whole tables are read anew in each sync", async () => {
    const toml = (remote: boolean) => `processors_to_run = ["Importer", "TableReader", "Query", "Command", "Plotter"]
      [Importer]\ninput_folder = "raw"
      [TableReader]\nfor_each = "input_file"\ntable = "reading"\n__remote__ = ${remote}
      [Query]\nsql = "select count(*) as n, sum(x * y) as total from reading"\ntable = "total"\n__remote__ = ${remote}
      [Command]\nrun = ["node", "big.js", "{output}"]\noutput = "big.bin"\n__remote__ = ${remote}
      [Plotter]\ntable_name = "total"\nkind = "scatter"\nx = "n"\ny = "total"\noutput = "total.svg"\n__remote__ = ${remote}`;
    const files = {
      "raw/long.csv": `x,y\n${Array.from({ length: 60_000 }, (_, at) => `${at},${at % 7}\n`).join("")}`,
      "raw/wide.csv": `x,y\n${Array.from({ length: 9000 }, (_, at) => `${at},2\n`).join("")}`,
      "big.js": `require("fs").writeFileSync(process.argv[2], Array.from({ length: 4e5 }, (_, at) => at).join(), { mode: 0o700 })`,
    };
    const lab = withGates(await Lab.open({ ...files, "lab.toml": toml(true) }, postgresql));
    const local = await Lab.open({ ...files, "lab.toml": toml(false) }, postgresql);
    await startWorkers(lab);
    const state = async (one: Lab) => {
      expect((await one.sync()).problems).toEqual([]);
      const file = [one.read("big.bin"), statSync(one.path("big.bin")).mode];
      return [await one.query("select n, total from total"), one.read("total.svg"), file];
    };
    for (const text of ["x,y\n1,1\n", "x,y\n2,5\n"]) {
      for (const one of [lab, local]) one.write("raw/short.csv", text);
      expect(await state(lab)).toEqual(await state(local));
    }
    expect(await lab.query("select n from total")).toEqual([[69_001]]);
    expect(await lab.ran()).toEqual(await local.ran());
    expect(await queued(lab)).toBe(0);
  });

  test("remote items take none of the local jobs, and a worker that joins late gets work", async () => {
    const names = ["a.txt", "b.txt", "c.txt", "d.txt", "e.txt"];
    const lab = await open(Object.fromEntries(names.map((name) => [name, "1"])));
    for (const name of names) lab.write(`gates/hold-${name}`, "");
    await startWorkers(lab);
    const sync = lab.start("sync", "lab.toml", "--jobs", "1");
    await expect.poll(() => lab.read("gates/started")).not.toBe("");
    lab.start("worker", "lab.toml", "--jobs", "4");
    for (const name of names) await untilStarted(lab, name);
    for (const name of names) lab.remove(`gates/hold-${name}`);
    expect(await sync.exited).toBe(0);
  });
});
