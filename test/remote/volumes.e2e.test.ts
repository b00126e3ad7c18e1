import { describe, expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { copyTo, postgresql, startWorkers, withGates } from "./support.js";
import { files, outputs, stored } from "./volumes-project.js";

describe.skipIf(!postgresql.available)("on workers", () => {
  test("another mount gives the same recipes and paths, and the wrong volume gets no work", async () => {
    const lab = withGates(await Lab.open(files("read-write", "__remote__ = true"), postgresql));
    copyTo(lab, "far", "lab.toml", "notes.ts");
    copyTo(lab, "mnt", "one");
    await lab.mafw("volumes", "lab.toml", "--mark", "data");
    const { env } = lab;
    lab.env = { ...env, MOUNT: lab.path("mnt/one") };
    const [worker] = await startWorkers(lab, 1, "far/lab.toml");
    lab.env = env;
    lab.edit("lab.toml", "patience = 0", "patience = 600");
    const sync = lab.start("sync", "lab.toml");
    for (const run of [worker, sync]) await run.logged(".mafw_data_uuid is missing");
    copyTo(lab, "mnt", "one/data/.mafw_data_uuid");
    expect(await sync.exited).toBe(0);
    expect(await stored(lab)).toEqual(outputs.map((name) => `out:${name}`));
    expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);
    expect((await lab.query("select source from note order by 1")).flat()).toEqual([
      "data:raw/a.csv",
      "data:raw/b.csv",
    ]);

    await lab.ran();
    lab.write("lab.toml", lab.read("lab.toml").replaceAll("__remote__ = true", ""));
    // Each item is looked at again, and must be found as the worker left it.
    lab.database.shell("update input_file set filename = filename");
    await lab.sync();
    expect(await lab.ran()).toEqual([]);
  });
});
