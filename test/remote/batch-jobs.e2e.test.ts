import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { postgresql, project, squares, startWorkers, untilStarted, withGates } from "./support.js";

describe.skipIf(!postgresql.available)("a worker in a batch job", () => {
  test("takes its allocation's cores, is not idle during a long item, and exits once it is", async () => {
    const lab = withGates(await Lab.open({ ...project({ "a.txt": "3" }), "gates/hold-a.txt": "" }, postgresql));
    lab.env.SLURM_CPUS_PER_TASK = "1";
    const sync = lab.start("sync", "lab.toml");
    await sync.logged("waits for a worker");
    const busy = lab.start("worker", "lab.toml", "--exit-when-idle", "2");
    await untilStarted(lab, "a.txt");
    expect(busy.stderr).toContain("for 1 item at a time");

    const idle = await lab.mafw("worker", "lab.toml", "--exit-when-idle", "3");
    expect(idle).toMatchObject({ code: 0, stderr: expect.stringContaining("No item has come for 3 s") });
    expect(busy.child.exitCode).toBeNull();
    rmSync(lab.path("gates/hold-a.txt"));
    expect([await sync.exited, await busy.exited]).toEqual([0, 0]);
    expect(await squares(lab)).toEqual([["a.txt", 9]]);
  });

  test("exits with 1 if it was idle for want of its database", async () => {
    const lab = await Lab.open(project({}), postgresql);
    lab.write("lost.toml", `processors_to_run = []\n[DBConfiguration]\nURL = "${lab.database.url}_absent"`);
    const { code, stderr } = await lab.mafw("worker", "lost.toml", "--exit-when-idle", "1");
    expect([code, stderr]).toEqual([1, expect.stringMatching(/No item has come for 1 s.*_absent/)]);
  });

  // A busy machine may hold the signal up for longer than the worker waits.
  test("hands an item back though the signal reached its program first", { retry: 2 }, async () => {
    const lab = await Lab.open(
      {
        "raw/a.txt": "",
        // The worker is signalled only once the program has failed.
        "step.sh": `[ -e signalled ] && exit 0
touch signalled; worker=$PPID
setsid sh -c "sleep 0.05; kill $worker" </dev/null >/dev/null 2>&1 &
until [ "$(ps -o sid= -p $!)" -eq $! ]; do :; done; exit 143`,
        "lab.toml": `processors_to_run = ["Importer", "Command"]\n[Importer]\ninput_folder = "raw"
[Command]\nfor_each = "input_file"\nrun = ["sh", "step.sh", "{file}"]\n__remote__ = true`,
      },
      postgresql,
    );
    const [first] = await startWorkers(lab);
    const sync = lab.sync();
    expect(await first.exited).toBe(0);
    await startWorkers(lab);
    expect(await sync).toMatchObject({ code: 0, problems: [] });
  });
});
